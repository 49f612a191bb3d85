// Which preconditioner and precision a problem gets. The problem alone decides, never a timing.
#pragma once

#include <memory>

#include "fem/space.hpp"
#include "linalg/preconditioner.hpp"

namespace stvf {

/// Up to this stiffness (see stiffness_factor) incomplete Cholesky alone is quicker than multigrid.
inline constexpr double cholesky_stiffness = 500;
/// From this stiffness on, a solution with jumps breaks up into many flat islands.
inline constexpr double sharp_stiffness = 1e7;
/// Floats serve up to this stiffness, since edge form never cancels the mass against the stiffness.
/// In 1D the flat parts are long, and rounding their large corrections costs iterations sooner.
[[nodiscard]] constexpr double single_precision_stiffness(int dim) { return dim == 1 ? 1e7 : 3e10; }

[[nodiscard]] bool uses_multigrid(const Space& space, double stiffness);

/// For a matrix on the space, with that stiffness in a typical row. PETSc's Krylov methods need one
/// that `is_linear`.
[[nodiscard]] std::unique_ptr<Preconditioner> preconditioner_for(const Space& space,
                                                                 const Matrix& matrix,
                                                                 double stiffness, bool is_linear);

}  // namespace stvf
