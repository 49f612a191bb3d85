// The choice of the preconditioner and of the precision of the linear solves. It depends on the
// dimension and the stiffness (see stiffness_factor in solver/stopping.hpp), and never on a timing.
// In 1D the systems are solved exactly. In 2D and 3D, mild steps get incomplete Cholesky, and stiff
// ones get multigrid with the pairwise aggregation of Notay (2010). The limits below are empirical.
#pragma once

#include <memory>

#include "fem/space.hpp"
#include "linalg/preconditioner.hpp"

namespace stvf {

/// Up to this stiffness, incomplete Cholesky alone is quicker than multigrid.
inline constexpr double cholesky_stiffness = 500;
/// From this stiffness on, a solution with jumps breaks up into many flat islands.
inline constexpr double sharp_stiffness = 1e7;
/// Returns the stiffness up to which floats serve. It is high, since the edge form of a matrix
/// never cancels the mass against the stiffness. In 1D the flat parts are long, and rounding their
/// large corrections costs iterations sooner.
[[nodiscard]] constexpr double single_precision_stiffness(int dim) { return dim == 1 ? 1e7 : 3e10; }

[[nodiscard]] bool uses_multigrid(const Space& space, double stiffness);

/// Returns the preconditioner for a matrix on the space, with that `stiffness` in a typical row.
/// PETSc's Krylov methods are not flexible, so they need one that `is_linear`.
[[nodiscard]] std::unique_ptr<Preconditioner> preconditioner_for(const Space& space,
                                                                 const Matrix& matrix,
                                                                 double stiffness, bool is_linear);

}  // namespace stvf
