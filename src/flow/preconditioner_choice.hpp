// Which preconditioner a problem gets. The problem alone decides, never a timing.
#pragma once

#include <memory>

#include "fem/space.hpp"
#include "linalg/preconditioner.hpp"

namespace stvf {

/// Up to this stiffness (see stiffness_factor) incomplete Cholesky alone is quicker than multigrid.
inline constexpr double cholesky_stiffness = 60;
/// Up to this stiffness floats resolve the mass term beside the stiffness term.
inline constexpr double single_precision_stiffness = 1e7;

/// For a matrix on the space, with that stiffness in a typical row. Collective.
[[nodiscard]] std::unique_ptr<Preconditioner> preconditioner_for(const Space& space,
                                                                 const Matrix& matrix,
                                                                 double stiffness);

}  // namespace stvf
