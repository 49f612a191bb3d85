// A sparse Cholesky factorisation F = L D L^T of one matrix, with which all lanes solve at once.
//
// L is kept in single precision, in panels: narrow supernodes of up to four columns with the same
// rows. A substitution thus loads the index and the lanes of a row once for up to four entries of
// L.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "parallel/simd.hpp"

namespace stvf {

/// A FactorPattern says where the entries of L lie. All factors of one sparsity share it.
struct FactorPattern {
  /// The value is a heuristic. Wider panels save loads, but each column occupies vector registers.
  static constexpr int max_panel_width = 4;
  /// A panel has `width` columns. They hold a triangle on the diagonal, and `rows` rows below it.
  struct Panel {
    int width;
    int rows;
  };

  /// Row order[k] of the matrix is the k-th to be eliminated, and becomes row k of L.
  std::vector<int> order;
  std::vector<Panel> panels;
  /// This lists the rows of L below each panel's triangle, panel after panel.
  std::vector<int> rows;
};

struct SharedFactor {
  std::shared_ptr<const FactorPattern> pattern;
  /// Each panel stores its strict lower triangle and then its rows, row by row.
  std::vector<float> values;
  std::vector<float> inverse_diagonal;

  /// Replaces x by F^-1 x. It holds one SolverReal for each row, in the elimination order.
  void solve(const Simd& simd, SolverArray& x) const;
  [[nodiscard]] std::size_t bytes() const {
    return sizeof(float) * (values.size() + inverse_diagonal.size());
  }
};

}  // namespace stvf
