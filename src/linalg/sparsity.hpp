// The pattern of a symmetric matrix in edge form:
//
//     (A x)_i = s_i x_i + sum over edges ij of w_ij (x_i - x_j),    w_ij = -a_ij,  s_i = row sum.
//
// An edge is stored once, with its later row, so every kernel reads the weights in one stream. A
// large stiffness does not round the small mass away. Each rank keeps only the part from its own
// cells. Its products are therefore additive (see forms.hpp).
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
  Sparsity() = default;
  /// With no edges yet.
  Sparsity(int row_count, Halo shared_rows);
  /// `edges` may repeat, and name their ends in any order.
  Sparsity(int row_count, Halo shared_rows, const std::vector<std::array<int, 2>>& edges);

  /// A matrix is an array of weights, then row sums, then one slot that is never read.
  [[nodiscard]] int edges() const { return int(earlier.size()); }
  [[nodiscard]] int slots() const { return edges() + rows + 1; }
  /// Where the weight of edge ij goes. An end past the rows is fixed at zero.
  [[nodiscard]] int slot(int i, int j) const;

  /// Calls visit(j, edge) for the neighbours j < i.
  template <class Visit>
  void for_earlier(int i, Visit visit) const {
    const int* ends = earlier.data();
    for (int e = start[i], end = start[i + 1]; e < end; ++e) visit(ends[e], e);
  }
  /// Calls visit(i, j, edge) once for each edge, with j < i.
  template <class Visit>
  void for_edges(Visit visit) const {
    for (int i = 0; i < rows; ++i) for_earlier(i, [&](int j, int e) { visit(i, j, e); });
  }

  /// Starts row i of y = A x, and adds its edges to the earlier rows. Returns their part of x.A x.
  template <class Weight, class Number>
  Number multiply_row(int i, const Weight* matrix, const Number* x, Number* y) const {
    const Number own = x[i];
    Number sum = own * convert<Number>(matrix[edges() + i]);
    Number energy = sum * own;
    for_earlier(i, [&](int j, int e) {
      const Number difference = own - x[j];
      const Number flux = difference * convert<Number>(matrix[e]);
      y[j] -= flux;
      sum += flux;
      energy += flux * difference;
    });
    y[i] = sum;
    return energy;
  }
  /// This rank's part of y = A x.
  template <class Weight, class Number>
  void multiply(const Weight* matrix, const Number* x, Number* y) const {
    for (int i = 0; i < rows; ++i) multiply_row(i, matrix, x, y);
  }
  /// This rank's part of the diagonal.
  template <class Number>
  void diagonal(const Number* matrix, Number* d) const {
    for (int i = 0; i < rows; ++i) {
      Number sum = matrix[edges() + i];
      for_earlier(i, [&](int j, int e) {
        d[j] += matrix[e];
        sum += matrix[e];
      });
      d[i] = sum;
    }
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
  std::vector<int> start{0};  // of each row's edges
  std::vector<int> earlier;   // the other end of each edge
};

}  // namespace stvf
