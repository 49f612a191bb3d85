// Cuts a mesh into pieces and hands them out with DMPlex.
#pragma once

#include <tuple>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

struct Partition {
  std::vector<int> sizes;  // cells in each piece
  std::vector<int> cells;  // piece after piece

  static auto members(auto& self) { return std::tie(self.sizes, self.cells); }
};

/// By coordinate bisection, which is quick and repeatable, or by -petscpartitioner_type. PT-Scotch
/// differs from call to call, so one rank partitions for all groups.
[[nodiscard]] Partition partition(const Mesh& whole, int pieces);

/// This rank's piece. The mesh and its partition are read on the root alone. Collective.
[[nodiscard]] Mesh distribute(const Mesh& whole, const Partition& partition, const Comm& group);

}  // namespace stvf
