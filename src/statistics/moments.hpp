// Means and variances in streaming form (Welford), which merge (Chan, Golub and LeVeque).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

namespace stvf {

/// Of an array of numbers that are all sampled together. It takes its size from the first sample.
struct Moments {
  std::int64_t count = 0;
  std::vector<double> mean;
  std::vector<double> squares;  // the sum of squared deviations from the mean

  static auto members(auto& self) { return std::tie(self.count, self.mean, self.squares); }

  void add(std::span<const double> sample);
  void merge(const Moments& other);
  /// Unbiased; NaN below two samples.
  [[nodiscard]] double variance(std::size_t entry) const;
};

}  // namespace stvf
