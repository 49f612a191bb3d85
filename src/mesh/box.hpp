#pragma once

#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// A box with `cells` along each axis, each square or cube cut into simplices around its main
/// diagonal. Vertices are numbered with x running fastest. Refining it gives the doubled box.
[[nodiscard]] Mesh box_mesh(const std::vector<int>& cells, const Bounds& bounds);

}  // namespace stvf
