// Means and variances that are updated sample by sample (Welford, 1962), and merged by the pairwise
// formula of Chan, Golub and LeVeque (1979).
//
// For two sets with counts m and n, sums of squared deviations S_m and S_n, and means that differ
// by d, the union has
//
//     S = S_m + S_n + d^2 m n/(m + n).
//
// Welford's update is the case n = 1. Neither subtracts large sums of squares, so a small variance
// is not lost beside a large mean.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

namespace stvf {

/// Moments describe each entry of an array of numbers that are sampled together. The first sample
/// sets the size of the array.
struct Moments {
  std::int64_t count = 0;
  std::vector<double> mean;
  /// Each entry is the sum of the squared deviations from the mean.
  std::vector<double> squares;

  static auto members(auto& self) { return std::tie(self.count, self.mean, self.squares); }

  void add(std::span<const double> sample);
  void merge(const Moments& other);
  /// Returns the unbiased sample variance, or NaN for fewer than two samples.
  [[nodiscard]] double variance(std::size_t entry) const;
};

/// Merges two lists entry by entry. An empty list stands for one without samples.
void merge_each(std::vector<Moments>& into, std::vector<Moments>&& from);
void merge_each(std::vector<Moments>& into, const std::vector<Moments>& from);

}  // namespace stvf
