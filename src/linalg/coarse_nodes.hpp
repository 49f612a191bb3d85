// Chooses the coarse nodes of a multigrid level, and how the others follow from them.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "linalg/coarsening.hpp"

namespace stvf {

/// A row of the interpolation. Its parents may lie on other ranks.
struct Stencil {
  struct Parent {
    std::int64_t id;
    float weight;
  };
  static constexpr int capacity = 4;

  std::array<Parent, capacity> parents{};
  int count = 0;
  bool is_coarse = false;

  [[nodiscard]] std::span<const Parent> used() const { return std::span(parents).first(count); }
};

/// The coarse nodes are a maximal independent set that prefers deep ones. Collective.
[[nodiscard]] std::vector<Stencil> interpolation_stencils(const Graph& graph,
                                                          const Skeleton& skeleton);

}  // namespace stvf
