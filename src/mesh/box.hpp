#pragma once

#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// A box with `cells` along each axis, each square or cube cut into simplices around its main
/// diagonal. Vertex ids count with x running fastest. Refining it gives the doubled box.
/// This is one of so many blocks, which come from halving the longest side again and again.
[[nodiscard]] Mesh box_mesh(const std::vector<int>& cells, const Bounds& bounds, int block = 0,
                            int blocks = 1);

/// Without building it.
[[nodiscard]] MeshFacts box_facts(const std::vector<int>& cells, const Bounds& bounds);

}  // namespace stvf
