#include "linalg/elimination_order.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <new>
#include <numeric>
#include <utility>

#ifdef STVF_HAS_CHOLMOD
#include <cholmod.h>
#endif

namespace stvf {

#ifdef STVF_HAS_CHOLMOD

namespace {

class Dissection {
 public:
  Dissection(const Sparsity& sparsity, std::span<const Point> places)
      : sparsity_(sparsity),
        places_(places),
        sides_(sparsity.rows, outside),
        stages_(sparsity.rows) {
    std::vector<int> rows(sparsity.rows);
    std::iota(rows.begin(), rows.end(), 0);
    dissect(rows, 0);
    const int deepest = std::ranges::max(stages_);
    for (int& stage : stages_) stage = stage == 0 ? 0 : deepest + 1 - stage;
  }

  /// The pieces have the stage 0, and the first cut has the highest.
  [[nodiscard]] std::vector<int>& stages() { return stages_; }

 private:
  enum Side : char { outside, lower, upper, cut };

  /// Marks the rows as lower, upper or cut, for a line with that normal through their median.
  /// Returns the number of cut rows, or that of all rows if the sides are far from even.
  std::size_t mark_sides(const std::vector<int>& rows, const Point& normal) {
    std::vector<double> heights;
    heights.reserve(rows.size());
    for (const int i : rows) heights.push_back(dot(places_[i], normal));
    const auto middle = heights.begin() + std::ssize(heights) / 2;
    std::nth_element(heights.begin(), middle, heights.end());
    // The rows on one line of a grid must not be parted by round-off.
    const double level = *middle - 1e-9 * (*middle - *std::min_element(heights.begin(), middle));
    std::size_t lower_rows = 0;
    for (const int i : rows) {
      sides_[i] = dot(places_[i], normal) < level ? lower : upper;
      lower_rows += std::size_t(sides_[i] == lower);
    }
    std::size_t cut_rows = 0;
    for (const int i : rows) {
      sparsity_.for_earlier(i, [&](int j, int /*edge*/) {
        if (sides_[i] + sides_[j] != lower + upper || sides_[j] == outside) return;
        sides_[sides_[i] == upper ? i : j] = cut;
        ++cut_rows;
      });
    }
    return 4 * lower_rows < rows.size() ? rows.size() : cut_rows;
  }

  void dissect(const std::vector<int>& rows, int depth) {
    constexpr std::size_t largest_piece = 200;  // Below this, minimum degree is as good.
    if (rows.size() <= largest_piece) return;
    constexpr std::array<Point, 4> normals{{{1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {1, -1, 0}}};
    std::array<std::size_t, normals.size()> sizes{};
    std::ranges::transform(normals, sizes.begin(),
                           [&](const Point& n) { return mark_sides(rows, n); });
    const bool is_parted =
        mark_sides(rows, normals[std::ranges::min_element(sizes) - sizes.begin()]) < rows.size();
    std::array<std::vector<int>, cut + 1> parts;
    for (const int i : rows) parts[std::exchange(sides_[i], outside)].push_back(i);
    if (!is_parted) return;
    for (const int i : parts[cut]) stages_[i] = depth + 1;
    dissect(parts[lower], depth + 1);
    dissect(parts[upper], depth + 1);
  }

  const Sparsity& sparsity_;
  std::span<const Point> places_;
  std::vector<Side> sides_;
  std::vector<int> stages_;
};

}  // namespace

bool can_order_rows() { return true; }

EliminationOrder elimination_order(const Sparsity& sparsity, std::span<const Point> places) {
  const int n = sparsity.rows;
  std::vector<int> starts = sparsity.start;
  std::vector<int> earlier = sparsity.earlier;
  earlier.push_back(0);  // CHOLMOD refuses a null array, even for a matrix without edges.
  cholmod_sparse upper_triangle{.nrow = std::size_t(n),
                                .ncol = std::size_t(n),
                                .nzmax = earlier.size(),
                                .p = starts.data(),
                                .i = earlier.data(),
                                .stype = 1,
                                .itype = CHOLMOD_INT,
                                .xtype = CHOLMOD_PATTERN,
                                .packed = 1};
  cholmod_common common{};
  cholmod_start(&common);
  const std::unique_ptr<cholmod_common, int (*)(cholmod_common*)> ending(&common, cholmod_finish);
  common.print = 0;
  common.supernodal = CHOLMOD_SIMPLICIAL;
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_GIVEN;
  std::vector<int> order(n);
  cholmod_factor* factor = nullptr;
  if (cholmod_camd(&upper_triangle, nullptr, 0, Dissection(sparsity, places).stages().data(),
                   order.data(), &common) != 0) {
    factor = cholmod_analyze_p(&upper_triangle, order.data(), nullptr, 0, &common);
  }
  if (factor == nullptr) throw std::bad_alloc();
  const auto* rows = static_cast<const int*>(factor->Perm);
  const auto* counts = static_cast<const int*>(factor->ColCount);
  EliminationOrder result{{rows, rows + n}, {counts, counts + n}};
  cholmod_free_factor(&factor, &common);
  return result;
}

#else

bool can_order_rows() { return false; }
EliminationOrder elimination_order(const Sparsity& /*sparsity*/,
                                   std::span<const Point> /*places*/) {
  return {};
}

#endif

}  // namespace stvf
