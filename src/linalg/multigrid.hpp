// The default preconditioner: Galerkin multigrid with Gauss-Seidel sweeps, down to a level where
// the mass term matters, and diagonal incomplete Cholesky there. Easy problems have one level.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "linalg/coarsening.hpp"
#include "parallel/simd.hpp"

namespace stvf {

/// Up to this stiffness incomplete Cholesky alone is quicker.
inline constexpr double cholesky_stiffness = 60;

class Multigrid {
 public:
  /// `stiffness` bounds the diagonal of the stiffness term over that of the mass term, in a
  /// typical row. It alone decides the depth. The matrix must outlive this. Collective.
  Multigrid(const Space& space, const Simd& simd, const RoughArray& matrix, double stiffness);

  /// Follows the matrix's new values. Collective.
  void update();
  /// From an additive r to a consistent z, both of Rough numbers. Collective.
  void apply(const void* r, void* z);

  [[nodiscard]] std::string description() const;

 private:
  struct Level {
    const Graph& graph;
    RoughArray inverse_pivots, shared_rows;
    RoughArray matrix, b, x, first_x;  // the caller's serve on the finest level
  };

  [[nodiscard]] const RoughArray& matrix(std::size_t level) const {
    return level == 0 ? finest_matrix_ : levels_[level].matrix;
  }
  void cycle(std::size_t level, const void* b, void* x);
  void solve_coarse(std::size_t level);
  [[nodiscard]] bool is_visited_twice(std::size_t level) const;

  Simd simd_;
  const RoughArray& finest_matrix_;
  std::deque<Coarsening> coarsenings_;
  std::vector<Level> levels_;
  std::vector<std::int64_t> unknowns_;
  // Steep slopes give negative weights, and smaller pivots then make the substitutions unstable.
  double least_pivot_ = 0.8;
};

}  // namespace stvf
