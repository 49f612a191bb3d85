#include "linalg/shared_factor.hpp"

#include <array>
#include <span>

#include "base/error.hpp"
#include "linalg/unrolled.hpp"

namespace stvf {
namespace {

/// Does one panel's part of the forward substitution with L. `entry` points to the panel's first
/// value, and `own` to the entries of x at its columns.
template <int Width, class Number>
void forward(const float* entry, std::span<const int> rows, Number* own, Number* x) {
  std::array<Number, Width> known;
  for (int c = 0; c < Width; ++c) {
    known[c] = own[c];
    for (int k = 0; k < c; ++k) known[c] -= known[k] * Number(*entry++);
    own[c] = known[c];
  }
  for (const int row : rows) {
    Number sum = x[row];
    for (int c = 0; c < Width; ++c) sum -= known[c] * Number(*entry++);
    x[row] = sum;
  }
}

/// Does one panel's part of the back substitution with D L^T. `end` points past the panel's last
/// value. The rows nearest to the diagonal are used last, since they are the last to become known.
template <int Width, class Number>
void backward(const float* end, std::span<const int> rows, const float* inverse_diagonal,
              Number* own, const Number* x) {
  std::array<Number, Width> sums;
  for (int c = 0; c < Width; ++c) sums[c] = own[c] * Number(inverse_diagonal[c]);
  for (std::size_t r = rows.size(); r-- > 0;) {
    const Number known = x[rows[r]];
    for (int c = Width - 1; c >= 0; --c) sums[c] -= known * Number(*--end);
  }
  for (int c = Width - 1; c >= 0; --c) {
    own[c] = sums[c];
    for (int k = c - 1; k >= 0; --k) sums[k] -= sums[c] * Number(*--end);
  }
}

int entries_of(FactorPattern::Panel panel) {
  return panel.width * (panel.width - 1) / 2 + panel.width * panel.rows;
}

}  // namespace

void SharedFactor::solve(const Simd& simd, SolverArray& x) const {
  STVF_ASSERT(x.size() == simd.solver_bytes(inverse_diagonal.size()));
  simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    SolverReal* all = as<SolverReal>(x);
    const float* entry = values.data();
    const int* row = pattern->rows.data();
    int column = 0;
    for (const FactorPattern::Panel panel : pattern->panels) {
      with_constant<FactorPattern::max_panel_width>(panel.width, [&](auto width) {
        forward<width>(entry, {row, row + panel.rows}, all + column, all);
      });
      entry += entries_of(panel);
      row += panel.rows;
      column += panel.width;
    }
    for (std::size_t p = pattern->panels.size(); p-- > 0;) {
      const FactorPattern::Panel panel = pattern->panels[p];
      row -= panel.rows;
      column -= panel.width;
      with_constant<FactorPattern::max_panel_width>(panel.width, [&](auto width) {
        backward<width>(entry, {row, row + panel.rows}, &inverse_diagonal[column], all + column,
                        all);
      });
      entry -= entries_of(panel);
    }
  });
}

}  // namespace stvf
