#include "linalg/geometric_transfer.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <unordered_map>
#include <utility>

namespace stvf {

/// Calls visit(fine slot, I, J, factor) for each term of P^T A P; J < 0 means the row sum of I.
/// A slot of A with the value w stands for w v v^T, where v = P_i - P_j for an edge and P_i for a
/// row sum.
template <class Visit>
void GeometricTransfer::for_galerkin_terms(Visit visit) const {
  const Sparsity& fine = fine_.sparsity;
  std::vector<Parent> v;
  const auto add_row = [&](int i, float sign) {
    for_parents(i, [&](int row, float weight) {
      const auto same =
          std::find_if(v.begin(), v.end(), [&](const auto& entry) { return entry.row == row; });
      (same != v.end() ? *same : v.emplace_back(Parent{row, 0})).weight += sign * weight;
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

template <class Number>
void GeometricTransfer::galerkin(const Number* fine, Number* coarse) const {
  std::fill_n(coarse, sparsity_.slots(), Number(0));
  for (const Term& term : terms_)
    coarse[term.coarse_slot] += fine[term.fine_slot] * Number(term.factor);
}

GeometricTransfer::GeometricTransfer(const Matrix& matrix, LevelGeometry& geometry)
    : fine_(matrix) {
  using Node = LevelGeometry::Node;
  const Sparsity& fine = matrix.sparsity;
  const std::vector<Stencil> stencils = interpolation_stencils(fine, geometry);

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
    const Node& node = geometry.nodes[i];
    if (stencils[i].is_coarse) add_node({node.id, std::uint8_t(std::max(node.depth - 1, 0))});
  }
  for (int i = 0; i < fine.rows; ++i) {
    for (const Stencil::Parent& parent : stencils[i].used()) {
      parents_.push_back({add_node({parent.id}), parent.weight});
      nodes[parents_.back().row].near_fixed |= geometry.nodes[i].near_fixed;
    }
    parent_start_.push_back(int(parents_.size()));
  }

  const Halo halo(fine.halo.comm(), ids);
  const int rows = int(nodes.size());
  const std::vector<Halo::Role> roles = halo.roles(rows);
  std::vector<int> order(rows);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return roles[a] < roles[b]; });
  std::vector<int> place(rows);
  LevelGeometry coarse;
  for (int row = 0; row < rows; ++row) {
    place[order[row]] = row;
    coarse.nodes.push_back(nodes[order[row]]);
  }
  for (Parent& parent : parents_) parent.row = place[parent.row];

  std::vector<std::array<int, 2>> edges;
  std::size_t term_count = 0;
  for_galerkin_terms([&](int, int i, int j, float) {
    ++term_count;
    if (j >= 0) edges.push_back({i, j});
  });
  sparsity_ = Sparsity(rows, halo.renumbered(place, rows), edges);
  edges = {};
  terms_.reserve(term_count);
  for_galerkin_terms([&](int slot, int i, int j, float factor) {
    terms_.push_back({slot, sparsity_.slot(i, j >= 0 ? j : rows), factor});
  });

  coarse.complete_nodes(sparsity_);
  coarse.mass.resize(sparsity_.slots());
  galerkin(geometry.mass.data(), coarse.mass.data());
  geometry = std::move(coarse);
  values_ = matrix.simd.solver_array(sparsity_.slots());
}

void GeometricTransfer::update() {
  fine_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    galerkin(as<SolverReal>(fine_.values), as<SolverReal>(values_));
  });
}

void GeometricTransfer::restrict(const Additive<SolverArray>& fine,
                                 Additive<SolverArray>& coarse) const {
  fine_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const SolverReal* from = as<SolverReal>(fine);
    SolverReal* to = as<SolverReal>(coarse);
    std::fill_n(to, sparsity_.rows, SolverReal(0));
    for (int i = 0; i < fine_.sparsity.rows; ++i) {
      for_parents(i, [&](int row, float weight) { to[row] += from[i] * weight; });
    }
  });
}

void GeometricTransfer::prolong(const Consistent<SolverArray>& coarse,
                                Consistent<SolverArray>& fine) const {
  fine_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const SolverReal* from = as<SolverReal>(coarse);
    SolverReal* to = as<SolverReal>(fine);
    for (int i = 0; i < fine_.sparsity.rows; ++i) {
      SolverReal sum = to[i];
      for_parents(i, [&](int row, float weight) { sum += from[row] * weight; });
      to[i] = sum;
    }
  });
}

}  // namespace stvf
