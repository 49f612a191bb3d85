// Moves cells between ranks with DMPlex.
#pragma once

#include <cstdint>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// Cell c of this rank's part goes to rank targets[c]. The result is in an order that depends only
/// on the vertex ids. `labels`, if given, has a number for each cell, which moves with it.
/// Collective.
[[nodiscard]] Mesh distribute(const Mesh& held, const std::vector<int>& targets, const Comm& comm,
                              std::vector<std::int64_t>* labels = nullptr);

}  // namespace stvf
