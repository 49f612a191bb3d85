// The pattern of a symmetric matrix in edge form:
//
//     (A x)_i = s_i x_i + sum over edges ij of w_ij (x_i - x_j),    w_ij = -a_ij,  s_i = row sum.
//
// It stores half of the matrix, and a large stiffness does not round the small mass away. Each rank
// keeps only the part from its own cells. Its products are therefore additive (see forms.hpp).
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "parallel/forms.hpp"
#include "parallel/halo.hpp"
#include "parallel/lanes.hpp"

namespace stvf {

/// Rows come in the order: held by this rank alone, shared and owned, shared and owned elsewhere.
struct Sparsity {
  struct Link {
    int row;
    int edge;
  };

  Sparsity() = default;
  /// `edges` may repeat, and name their ends in any order.
  Sparsity(int row_count, Halo shared_rows, const std::vector<std::array<int, 2>>& edges);

  /// A matrix is an array of weights, then row sums, then one slot that is never read.
  [[nodiscard]] int edges() const { return int(upper_end.size()); }
  [[nodiscard]] int slots() const { return edges() + rows + 1; }
  /// Where the weight of edge ij goes. An end past the rows is fixed at zero.
  [[nodiscard]] int slot(int i, int j) const;

  /// Calls visit(j, edge) for the neighbours j > i, j < i, or all of them.
  template <class Visit>
  void for_upper(int i, Visit visit) const {
    for (int e = upper_start[i], end = upper_start[i + 1]; e < end; ++e) visit(upper_end[e], e);
  }
  template <class Visit>
  void for_lower(int i, Visit visit) const {
    for (int k = lower_start[i], end = lower_start[i + 1]; k < end; ++k) {
      visit(lower[k].row, lower[k].edge);
    }
  }
  template <class Visit>
  void for_neighbours(int i, Visit visit) const {
    for_upper(i, visit);
    for_lower(i, visit);
  }

  /// This rank's part of (A x)_i.
  template <class Weight, class Number>
  Number row_product(int i, const Weight* matrix, const Number* x) const {
    Number sum = x[i] * matrix[edges() + i];
    for_neighbours(i, [&](int j, int e) { sum += (x[i] - x[j]) * matrix[e]; });
    return sum;
  }

  /// From additive to consistent. Collective, like the next two.
  template <class Number>
  void assemble(Number* x) const {
    halo.sum(as<ScalarOf<Number>>(x), lanes_of<Number>);
  }
  /// From additive to the additive form in which the owner has the whole value.
  template <class T>
  void collect(T* x, int lanes) const {
    halo.sum(x, lanes);
    clear_ghosts(x, lanes);
  }
  /// From the owners' values to consistent.
  template <class T>
  void spread(T* x, int lanes) const {
    clear_ghosts(x, lanes);
    halo.sum(x, lanes);
  }
  template <class T>
  void clear_ghosts(T* x, std::size_t lanes) const {
    std::fill(x + owned * lanes, x + rows * lanes, T{});
  }

  int unshared = 0;
  int owned = 0;
  int rows = 0;
  Halo halo;
  std::vector<int> upper_start, upper_end;  // edge e of row i joins it to upper_end[e] > i
  std::vector<int> lower_start;
  std::vector<Link> lower;
};

}  // namespace stvf
