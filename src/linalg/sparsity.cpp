#include "linalg/sparsity.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <utility>

#include "base/error.hpp"

namespace stvf {

Sparsity::Sparsity(int row_count, Halo shared_rows, const std::vector<std::array<int, 2>>& edges)
    : rows(row_count), halo(std::move(shared_rows)), upper_start{0}, lower_start(rows + 1) {
  const std::vector<Halo::Role> roles = halo.roles(rows);
  for (const Halo::Role role : roles) {
    unshared += role == Halo::Role::unshared ? 1 : 0;
    owned += role != Halo::Role::ghost ? 1 : 0;
  }
  STVF_ASSERT(std::is_sorted(roles.begin(), roles.end()));

  // Two counting sorts: the edges by their lower end, then by their upper end.
  std::vector<std::size_t> next(rows + 1);
  for (const auto& [i, j] : edges) ++next[std::min(i, j) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<int> ends(edges.size());
  for (const auto& [i, j] : edges) ends[next[std::min(i, j)]++] = std::max(i, j);
  auto first = ends.begin();
  for (int i = 0; i < rows; ++i) {
    const auto last = ends.begin() + std::ptrdiff_t(next[i]);
    std::sort(first, last);
    std::unique_copy(first, last, std::back_inserter(upper_end));
    upper_start.push_back(this->edges());
    first = last;
  }
  upper_end.shrink_to_fit();

  for (const int j : upper_end) ++lower_start[j + 1];
  std::partial_sum(lower_start.begin(), lower_start.end(), lower_start.begin());
  next.assign(lower_start.begin(), lower_start.end());
  lower.resize(upper_end.size());
  for (int i = 0; i < rows; ++i) {
    for_upper(i, [&](int j, int e) { lower[next[j]++] = {i, e}; });
  }
}

int Sparsity::slot(int i, int j) const {
  if (i > j) std::swap(i, j);
  if (j >= rows) return edges() + std::min(i, rows);
  const auto row = upper_end.begin() + upper_start[i];
  return int(std::find(row, upper_end.begin() + upper_start[i + 1], j) - upper_end.begin());
}

}  // namespace stvf
