// Which cells of a mesh meet in a facet, on this rank and across ranks.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// For each item, the first one with the same key.
template <class Key>
std::vector<int> first_equal(const std::vector<Key>& keys) {
  std::vector<int> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return keys[a] < keys[b]; });
  std::vector<int> first(keys.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    const bool repeats = i > 0 && keys[order[i]] == keys[order[i - 1]];
    first[order[i]] = repeats ? first[order[i - 1]] : order[i];
  }
  return first;
}

/// The corners but `skipped`, sorted, so that equal cells or facets have equal keys.
[[nodiscard]] std::array<int, 4> key_of(const Cell& cell, int dim, int skipped = -1);

/// A cell as other ranks and messages know it.
struct LabelledPoint {
  std::int64_t label;
  Point point;
};

struct Topology {
  /// Marks the facets that no other cell has as outer. Collective.
  Topology(Mesh& piece, const std::vector<std::int64_t>& labels, const Comm& comm);

  /// A facet of one of this rank's cells, with the cell beyond it and that one's far corner.
  struct Seam {
    int cell;
    int facet;
    LabelledPoint beyond;
  };

  std::optional<std::int64_t> crowded;  // the label of a cell that shares a facet with two others
  std::int64_t components = 0;          // sets of cells that facets connect, on all ranks
  std::vector<std::array<int, 2>> inner_facets;  // both sides, each as cell * (dim + 1) + facet
  std::vector<Seam> seams_across;
};

}  // namespace stvf
