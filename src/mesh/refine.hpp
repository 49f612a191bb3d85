// Uniform refinement, which halves every edge.
#pragma once

#include <array>
#include <span>

#include "mesh/mesh.hpp"

namespace stvf {

/// A child simplex: each of its corners lies midway between two corners of the parent.
using Child = std::array<std::array<int, 2>, 4>;

/// The 2^dim children by the rule of Freudenthal and Bey, under which shapes do not degrade.
[[nodiscard]] std::span<const Child> children_of_simplex(int dim);

/// Neither the cells nor the ids of the new vertices depend on the partition; DMPlex's own
/// refinement ensures neither. Collective.
[[nodiscard]] Mesh refined(const Mesh& coarse, const Comm& comm);

}  // namespace stvf
