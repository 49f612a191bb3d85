#include "solver/preconditioner_choice.hpp"

#include "linalg/aggregation_multigrid.hpp"
#include "linalg/chain_solver.hpp"
#include "linalg/smoothers.hpp"

namespace stvf {

bool uses_multigrid(const Space& space, double stiffness) {
  return space.dim() > 1 && stiffness > cholesky_stiffness;
}

std::unique_ptr<Preconditioner> preconditioner_for(const Space& space, const Matrix& matrix,
                                                   double stiffness, bool is_linear) {
  if (space.dim() == 1) return std::make_unique<ChainSolver>(matrix);
  if (!uses_multigrid(space, stiffness)) return std::make_unique<IncompleteCholesky>(matrix);
  // Aggregates of 8 rows make the cheapest cycle. Those of 4 save a third of the iterations, which
  // pays among many small islands; in 3D they leave too many edges.
  const bool needs_small_aggregates =
      is_linear || (space.dim() == 2 && stiffness > sharp_stiffness);
  return aggregation_multigrid(matrix, {needs_small_aggregates ? 2 : 3, is_linear});
}

}  // namespace stvf
