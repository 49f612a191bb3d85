// Coarse levels for multigrid, from the mesh alone, so that one hierarchy serves all lanes, time
// steps and Newton iterations. On nested meshes it finds the coarser meshes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "fem/space.hpp"

namespace stvf {

/// What coarsening needs to know of a level, beside its graph.
struct Skeleton {
  struct Node {
    std::int64_t id = 0;
    std::uint8_t depth = 0;   // see Vertex
    bool near_fixed = false;  // it has a neighbour that is fixed at zero
  };

  /// Collective.
  static Skeleton of(const Space& space);

  std::vector<Node> nodes;   // one for each row
  std::vector<double> mass;  // consistent, in edge form: it tells how much two functions overlap
};

/// A coarse level with the interpolation P from it. All copies of a shared row have the same
/// parents, so neither P nor its transpose needs a message.
struct Coarsening {
  /// Replaces the fine level's skeleton by the coarse one's. Collective.
  Coarsening(const Graph& fine, Skeleton& skeleton);

  struct Parent {
    int row;
    float weight;
  };
  struct Term {
    int fine_slot;
    int coarse_slot;
    float factor;
  };

  template <class Visit>
  void for_parents(int i, Visit visit) const {
    for (int k = parent_start[i], end = parent_start[i + 1]; k < end; ++k) {
      visit(parents[k].row, parents[k].weight);
    }
  }

  /// coarse = P^T fine P, in edge form.
  template <class Number>
  void galerkin(const Number* fine, Number* coarse) const {
    std::fill_n(coarse, graph.slots(), Number(0));
    for (const Term& term : terms) {
      coarse[term.coarse_slot] += fine[term.fine_slot] * Number(term.factor);
    }
  }

  Graph graph;
  std::vector<int> parent_start;
  std::vector<Parent> parents;
  std::vector<Term> terms;
};

}  // namespace stvf
