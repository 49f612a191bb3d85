// Moves cells between ranks: with DMPlex, or straight from the root.
#pragma once

#include <cstdint>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// Sends cell c of `held` to rank targets[c], and returns this rank's new piece. The order of its
/// vertices and cells depends only on the vertex ids. `labels`, if given, has a number for each
/// cell, which moves with the cell. Collective.
[[nodiscard]] Mesh distribute(const Mesh& held, const std::vector<int>& targets, const Comm& comm,
                              std::vector<std::int64_t>* labels = nullptr);

/// Does the same for a mesh that the root holds `whole`, with each vertex at the index of its id,
/// and for targets below `ranks`. It is several times quicker, and keeps the vertices' parents.
[[nodiscard]] Mesh handed_out(const Mesh& whole, const std::vector<int>& targets, int ranks,
                              const Comm& comm);

}  // namespace stvf
