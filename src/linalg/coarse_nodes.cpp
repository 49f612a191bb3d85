#include "linalg/coarse_nodes.hpp"

#include <algorithm>

namespace stvf {
namespace {

using Node = Skeleton::Node;
enum Status : std::uint8_t { undecided, fine, coarse };

template <class T>
T larger(const T& a, const T& b) {
  return std::max(a, b);
}

class Neighbourhood {
 public:
  /// Galerkin products add edges between functions that barely overlap. Those do not count here.
  Neighbourhood(const Graph& graph, const Skeleton& skeleton)
      : graph_(graph), overlaps_(graph.edges()) {
    std::vector<double> largest(graph.rows);
    for (int i = 0; i < graph.rows; ++i) {
      graph.for_neighbours(
          i, [&](int, int e) { largest[i] = std::max(largest[i], -skeleton.mass[e]); });
    }
    graph.halo.combine(largest.data(), 1, larger<double>);
    for (int i = 0; i < graph.rows; ++i) {
      graph.for_upper(i, [&](int j, int e) {
        overlaps_[e] = float(-skeleton.mass[e] / std::min(largest[i], largest[j]));
      });
    }
  }

  /// Calls visit(j, overlap).
  template <class Visit>
  void of(int i, Visit visit) const {
    graph_.for_neighbours(i, [&](int j, int e) {
      if (overlaps_[e] >= 0.15F) visit(j, overlaps_[e]);
    });
  }

 private:
  const Graph& graph_;
  std::vector<float> overlaps_;
};

std::vector<Status> independent_set(const Graph& graph, const std::vector<Node>& nodes,
                                    const Neighbourhood& neighbours) {
  std::vector<Status> status(graph.rows, undecided);
  const auto choose = [&](int i) {
    status[i] = coarse;
    neighbours.of(i, [&](int j, float) { status[j] = std::max(status[j], fine); });
  };
  const auto share = [&] { graph.halo.combine(status.data(), 1, larger<Status>); };
  const auto lot = [&](int i) { return std::uint64_t(nodes[i].id) * 0x9E3779B97F4A7C15; };

  for (int i = 0; i < graph.rows; ++i) {
    if (nodes[i].depth > 0) choose(i);
  }
  share();
  // Shared rows by Luby's rounds: one is chosen when no undecided neighbour has a higher lot.
  std::vector<std::uint8_t> is_beaten;
  while (graph.halo.comm().any(
      std::count(status.begin() + graph.unshared, status.end(), undecided) > 0)) {
    is_beaten.assign(graph.rows, 0);
    for (int i = graph.unshared; i < graph.rows; ++i) {
      neighbours.of(i, [&](int j, float) {
        if (j >= graph.unshared && status[j] == undecided && lot(j) > lot(i)) is_beaten[i] = 1;
      });
    }
    graph.halo.unite(is_beaten);
    for (int i = graph.unshared; i < graph.rows; ++i) {
      if (status[i] == undecided && is_beaten[i] == 0) choose(i);
    }
    share();
  }
  for (int i = 0; i < graph.unshared; ++i) {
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
  int left = has_fixed_parent ? 16 : 32;
  for (int k = 0; k < stencil.count; ++k) {
    const int share = left / (stencil.count - k);
    stencil.parents[k].weight = float(share) / 32;
    left -= share;
  }
}

}  // namespace

std::vector<Stencil> interpolation_stencils(const Graph& graph, const Skeleton& skeleton) {
  const std::vector<Node>& nodes = skeleton.nodes;
  const Neighbourhood neighbours(graph, skeleton);
  const std::vector<Status> status = independent_set(graph, nodes, neighbours);

  std::vector<Stencil> stencils(graph.rows);
  for (int i = 0; i < graph.rows; ++i) {
    stencils[i].is_coarse = status[i] == coarse;
    if (stencils[i].is_coarse) {
      offer(stencils[i], {nodes[i].id, 1});
      continue;
    }
    neighbours.of(i, [&](int j, float overlap) {
      if (status[j] == coarse) offer(stencils[i], {nodes[j].id, overlap});
    });
  }
  graph.halo.combine(stencils.data(), 1, united);
  for (int i = 0; i < graph.rows; ++i) set_weights(stencils[i], nodes[i].near_fixed);
  return stencils;
}

}  // namespace stvf
