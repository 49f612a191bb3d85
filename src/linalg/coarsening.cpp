#include "linalg/coarsening.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <numeric>
#include <span>
#include <unordered_map>
#include <utility>

#include "linalg/coarse_nodes.hpp"

namespace stvf {
namespace {

using Node = Skeleton::Node;

/// Only the ranks that hold the fine copy of a node know all about it.
void complete_nodes(const Graph& graph, std::vector<Node>& nodes) {
  graph.halo.combine(nodes.data(), 1, [](const Node& a, const Node& b) {
    return Node{b.id, std::max(a.depth, b.depth), a.near_fixed || b.near_fixed};
  });
}

/// Calls visit(fine slot, I, J, factor) for each term of P^T A P; J < 0 means the row sum of I.
/// A slot of A with the value w stands for w v v^T, where v = P_i - P_j for an edge and P_i for a
/// row sum.
template <class Visit>
void for_galerkin_terms(const Graph& fine, const Coarsening& level, Visit visit) {
  std::vector<Coarsening::Parent> v;
  const auto add_row = [&](int i, float sign) {
    level.for_parents(i, [&](int row, float weight) {
      const auto same =
          std::find_if(v.begin(), v.end(), [&](const auto& entry) { return entry.row == row; });
      (same != v.end() ? *same : v.emplace_back(Coarsening::Parent{row, 0})).weight +=
          sign * weight;
    });
  };
  const auto expand = [&](int slot) {
    std::erase_if(v, [](const auto& entry) { return entry.weight == 0; });
    float sum = 0;  // exact: the weights are multiples of a power of 2
    for (const auto& entry : v) sum += entry.weight;
    for (std::size_t a = 0; a < v.size(); ++a) {
      if (sum != 0) visit(slot, v[a].row, -1, v[a].weight * sum);
      for (std::size_t b = 0; b < a; ++b) {
        visit(slot, v[a].row, v[b].row, -v[a].weight * v[b].weight);
      }
    }
    v.clear();
  };
  for (int i = 0; i < fine.rows; ++i) {
    fine.for_upper(i, [&](int j, int e) {
      add_row(i, 1);
      add_row(j, -1);
      expand(e);
    });
    add_row(i, 1);
    expand(fine.edges() + i);
  }
}

}  // namespace

Skeleton Skeleton::of(const Space& space) {
  const Mesh& mesh = space.mesh();
  const int rows = space.graph().rows;
  Skeleton skeleton{{}, space.mass_matrix(Mass::consistent)};
  skeleton.nodes.reserve(rows);
  for (int i = 0; i < rows; ++i) {
    skeleton.nodes.push_back({mesh.vertices[i].id, mesh.vertices[i].depth});
  }
  for (const Cell& cell : mesh.cells) {
    const auto corners = std::span(cell.corners).first(mesh.dim + 1);
    if (*std::max_element(corners.begin(), corners.end()) < rows) continue;
    for (const int i : corners) {
      if (i < rows) skeleton.nodes[i].near_fixed = true;
    }
  }
  complete_nodes(space.graph(), skeleton.nodes);
  return skeleton;
}

Coarsening::Coarsening(const Graph& fine, Skeleton& skeleton) : parent_start{0} {
  const std::vector<Stencil> stencils = interpolation_stencils(fine, skeleton);

  // The coarse nodes in the order of the fine ones, then the parents from other ranks.
  std::vector<Node> nodes;
  std::vector<std::int64_t> ids;
  std::unordered_map<std::int64_t, int> node_of;
  const auto add_node = [&](const Node& node) {
    const auto [entry, is_new] = node_of.try_emplace(node.id, int(nodes.size()));
    if (is_new) {
      nodes.push_back(node);
      ids.push_back(node.id);
    }
    return entry->second;
  };
  for (int i = 0; i < fine.rows; ++i) {
    const Node& node = skeleton.nodes[i];
    if (stencils[i].is_coarse) add_node({node.id, std::uint8_t(std::max(node.depth - 1, 0))});
  }
  for (int i = 0; i < fine.rows; ++i) {
    for (const Stencil::Parent& parent : stencils[i].used()) {
      parents.push_back({add_node({parent.id}), parent.weight});
      nodes[parents.back().row].near_fixed |= skeleton.nodes[i].near_fixed;
    }
    parent_start.push_back(int(parents.size()));
  }

  const Halo halo(fine.halo.comm(), ids);
  const int rows = int(nodes.size());
  const std::vector<Halo::Role> roles = halo.roles(rows);
  std::vector<int> order(rows);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return roles[a] < roles[b]; });
  std::vector<int> place(rows);
  Skeleton coarse;
  for (int row = 0; row < rows; ++row) {
    place[order[row]] = row;
    coarse.nodes.push_back(nodes[order[row]]);
  }
  for (Parent& parent : parents) parent.row = place[parent.row];

  std::vector<std::array<int, 2>> edges;
  std::size_t term_count = 0;
  for_galerkin_terms(fine, *this, [&](int, int i, int j, float) {
    ++term_count;
    if (j >= 0) edges.push_back({i, j});
  });
  graph = Graph(rows, halo.renumbered(place, rows), edges);
  edges = {};
  terms.reserve(term_count);
  for_galerkin_terms(fine, *this, [&](int slot, int i, int j, float factor) {
    terms.push_back({slot, graph.slot(i, j >= 0 ? j : rows), factor});
  });

  complete_nodes(graph, coarse.nodes);
  coarse.mass.resize(graph.slots());
  galerkin(skeleton.mass.data(), coarse.mass.data());
  skeleton = std::move(coarse);
}

}  // namespace stvf
