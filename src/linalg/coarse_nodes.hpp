// Chooses the coarse nodes of a multigrid level, and how the others follow from them.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "linalg/sparsity.hpp"

namespace stvf {

/// What geometric coarsening needs to know of a level, beside its sparsity.
struct LevelGeometry {
  struct Node {
    std::int64_t id = 0;      // the same on all ranks that hold it
    std::uint8_t depth = 0;   // how many coarser nested meshes are known to have it
    bool near_fixed = false;  // it has a neighbour that is fixed at zero
  };

  /// Lets all copies of a node know what any of them does. Collective.
  void complete_nodes(const Sparsity& sparsity);

  std::vector<Node> nodes;   // one for each row
  std::vector<double> mass;  // consistent, in edge form: it tells how much two functions overlap
};

/// A row of the interpolation. Its parents may lie on other ranks.
struct Stencil {
  struct Parent {
    std::int64_t id;
    float weight;
  };
  static constexpr int capacity = 4;  // the corners of a coarse tetrahedron

  std::array<Parent, capacity> parents{};
  int count = 0;
  bool is_coarse = false;

  [[nodiscard]] std::span<const Parent> used() const { return std::span(parents).first(count); }
};

/// The coarse nodes are a maximal independent set that prefers deep ones. Collective.
[[nodiscard]] std::vector<Stencil> interpolation_stencils(const Sparsity& sparsity,
                                                          const LevelGeometry& geometry);

}  // namespace stvf
