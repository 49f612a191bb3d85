#pragma once

#include "formats/vtu.hpp"
#include "mesh/mesh.hpp"

namespace stvf {

/// For a file, with the points in order of their ids.
[[nodiscard]] Grid grid_of(const Mesh& mesh);

}  // namespace stvf
