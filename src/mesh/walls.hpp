// Facets that count as boundary, since only one cell has them, but lie inside the domain. X = 0
// would hold there, or no flux would pass.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

inline constexpr std::string_view joining_hint =
    "in Gmsh, BooleanFragments joins shapes that touch or overlap";

/// Refuses hanging nodes, blocks whose nodes miss each other, and pieces that overlap. A slit whose
/// two sides have exactly the same places is taken as meant. Collective.
void check_walls(const Mesh& piece, const std::vector<std::int64_t>& labels, const Comm& comm);

}  // namespace stvf
