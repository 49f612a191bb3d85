#include "linalg/coarse_nodes.hpp"

#include <algorithm>

namespace stvf {
namespace {

using Node = LevelGeometry::Node;
enum Status : std::uint8_t { undecided, fine, coarse };

template <class T>
T larger(const T& a, const T& b) {
  return std::max(a, b);
}

class Neighbourhood {
 public:
  /// Galerkin products add edges between functions that barely overlap. Those do not count here.
  Neighbourhood(const Sparsity& sparsity, const LevelGeometry& geometry)
      : sparsity_(sparsity), overlaps_(sparsity.edges()) {
    std::vector<double> largest(sparsity.rows);
    for (int i = 0; i < sparsity.rows; ++i) {
      sparsity.for_neighbours(
          i, [&](int, int e) { largest[i] = std::max(largest[i], -geometry.mass[e]); });
    }
    sparsity.halo.combine(largest.data(), 1, larger<double>);
    for (int i = 0; i < sparsity.rows; ++i) {
      sparsity.for_upper(i, [&](int j, int e) {
        overlaps_[e] = float(-geometry.mass[e] / std::min(largest[i], largest[j]));
      });
    }
  }

  /// Calls visit(j, overlap).
  template <class Visit>
  void of(int i, Visit visit) const {
    // The overlap is relative to the largest. The edges of a regular mesh have 2/3 or more.
    constexpr float least_overlap = 0.15F;
    sparsity_.for_neighbours(i, [&](int j, int e) {
      if (overlaps_[e] >= least_overlap) visit(j, overlaps_[e]);
    });
  }

 private:
  const Sparsity& sparsity_;
  std::vector<float> overlaps_;
};

std::vector<Status> independent_set(const Sparsity& sparsity, const std::vector<Node>& nodes,
                                    const Neighbourhood& neighbours) {
  std::vector<Status> status(sparsity.rows, undecided);
  const auto choose = [&](int i) {
    status[i] = coarse;
    neighbours.of(i, [&](int j, float) { status[j] = std::max(status[j], fine); });
  };
  const auto share = [&] { sparsity.halo.combine(status.data(), 1, larger<Status>); };
  // Multiplying by 2^64 over the golden ratio scatters the ids, and keeps them distinct.
  const auto lot = [&](int i) { return std::uint64_t(nodes[i].id) * 0x9E3779B97F4A7C15; };

  for (int i = 0; i < sparsity.rows; ++i) {
    if (nodes[i].depth > 0) choose(i);
  }
  share();
  // Shared rows by Luby's rounds: one is chosen when no undecided neighbour has a higher lot.
  std::vector<std::uint8_t> is_beaten;
  while (sparsity.halo.comm().any(
      std::count(status.begin() + sparsity.unshared, status.end(), undecided) > 0)) {
    is_beaten.assign(sparsity.rows, 0);
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) {
      neighbours.of(i, [&](int j, float) {
        if (j >= sparsity.unshared && status[j] == undecided && lot(j) > lot(i)) is_beaten[i] = 1;
      });
    }
    sparsity.halo.unite(is_beaten);
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) {
      if (status[i] == undecided && is_beaten[i] == 0) choose(i);
    }
    share();
  }
  for (int i = 0; i < sparsity.unshared; ++i) {
    if (status[i] == undecided) choose(i);
  }
  return status;
}

/// Keeps the heaviest parents.
void offer(Stencil& stencil, const Stencil::Parent& parent) {
  auto* const end = stencil.parents.begin() + stencil.count;
  auto* place = std::find_if(stencil.parents.begin(), end,
                             [&](const auto& other) { return other.id == parent.id; });
  if (place == end && stencil.count < Stencil::capacity) {
    stencil.parents[stencil.count++] = parent;
    return;
  }
  if (place == end) {
    place = std::min_element(stencil.parents.begin(), end,
                             [](const auto& a, const auto& b) { return a.weight < b.weight; });
  }
  if (place->weight < parent.weight) *place = parent;
}

Stencil united(Stencil a, const Stencil& b) {
  for (const Stencil::Parent& parent : b.used()) offer(a, parent);
  a.is_coarse |= b.is_coarse;
  return a;
}

/// Equal weights, which are exact on nested meshes. They are multiples of 1/32, so that they sum
/// to 1 exactly and constants stay in the coarse space.
void set_weights(Stencil& stencil, bool near_fixed) {
  const bool has_fixed_parent = !stencil.is_coarse && stencil.count == 1 && near_fixed;
  // Such a node lies midway between its parent and the boundary.
  int left = has_fixed_parent ? 16 : 32;
  for (int k = 0; k < stencil.count; ++k) {
    const int share = left / (stencil.count - k);
    stencil.parents[k].weight = float(share) / 32;
    left -= share;
  }
}

}  // namespace

void LevelGeometry::complete_nodes(const Sparsity& sparsity) {
  sparsity.halo.combine(nodes.data(), 1, [](const Node& a, const Node& b) {
    return Node{b.id, std::max(a.depth, b.depth), a.near_fixed || b.near_fixed};
  });
}

std::vector<Stencil> interpolation_stencils(const Sparsity& sparsity,
                                            const LevelGeometry& geometry) {
  const std::vector<Node>& nodes = geometry.nodes;
  const Neighbourhood neighbours(sparsity, geometry);
  const std::vector<Status> status = independent_set(sparsity, nodes, neighbours);

  std::vector<Stencil> stencils(sparsity.rows);
  for (int i = 0; i < sparsity.rows; ++i) {
    stencils[i].is_coarse = status[i] == coarse;
    if (stencils[i].is_coarse) {
      offer(stencils[i], {nodes[i].id, 1});
      continue;
    }
    neighbours.of(i, [&](int j, float overlap) {
      if (status[j] == coarse) offer(stencils[i], {nodes[j].id, overlap});
    });
  }
  sparsity.halo.combine(stencils.data(), 1, united);
  for (int i = 0; i < sparsity.rows; ++i) set_weights(stencils[i], nodes[i].near_fixed);
  return stencils;
}

}  // namespace stvf
