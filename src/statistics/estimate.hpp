// A mean with its error bar.
#pragma once

#include <cstddef>
#include <limits>
#include <span>

#include "statistics/moments.hpp"

namespace stvf {

/// Marks what cannot be known, such as the variance of one sample. It is written as an empty cell
/// or as null.
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

struct Estimate {
  double mean = 0;
  double variance = 0;  // of one sample
  double standard_error = 0;
  double freedom = 0;  // the degrees of freedom of the standard error

  /// From one set of independent samples, or from several independent replicas of a set whose
  /// samples are not independent.
  static Estimate of(std::span<const Moments> replicas, std::size_t entry);

  /// Adds an independent estimate. The degrees of freedom follow Welch and Satterthwaite.
  Estimate& operator+=(const Estimate& other);
  /// Of the 95% confidence interval, by Student's t.
  [[nodiscard]] double half_width() const;
};

/// The slope of the least squares line through (k, values[k]); unknown for fewer than two.
[[nodiscard]] double fitted_slope(std::span<const double> values);

}  // namespace stvf
