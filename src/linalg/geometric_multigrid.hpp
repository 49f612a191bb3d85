// Galerkin multigrid on geometric coarse levels, down to one where the mass term matters, and
// incomplete Cholesky there.
#pragma once

#include <memory>

#include "linalg/coarse_nodes.hpp"
#include "linalg/preconditioner.hpp"

namespace stvf {

/// `stiffness` bounds the diagonal of the stiffness term over that of the mass term, in a typical
/// row. It alone decides the depth. Collective.
[[nodiscard]] std::unique_ptr<Preconditioner> geometric_multigrid(const Matrix& matrix,
                                                                  LevelGeometry geometry, int dim,
                                                                  double stiffness);

}  // namespace stvf
