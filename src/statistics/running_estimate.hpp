// The statistics of one number, updated sample by sample, so that more samples cost only their own
// work. The means and variances follow Welford (1962), as in statistics/moments.hpp.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "statistics/estimate.hpp"

namespace stvf {

class RunningEstimate {
 public:
  explicit RunningEstimate(std::size_t replicas) : replicas_(replicas) {}

  /// Leaves out a value that is NaN.
  void add(std::int64_t sample, double value) {
    if (std::isnan(value)) return;
    auto& [count, mean, squares] = replicas_[replicas_.size() > 1 ? sample % replicas_.size() : 0];
    const double deviation = value - mean;
    mean += 1 / double(++count) * deviation;
    squares += deviation * (value - mean);
  }
  [[nodiscard]] Estimate estimate() const;

 private:
  struct Replica {
    std::int64_t count = 0;
    double mean = 0;
    double squares = 0;
  };

  std::vector<Replica> replicas_;
};

/// Counts the samples that carry a variance: (sum d^2)^2 / sum d^4 for the deviations d from the
/// mean. The sums are updated by the formulas of Pebay (2008).
class Carriers {
 public:
  void add(double value);
  /// The count is 0 if all samples agree.
  [[nodiscard]] double count() const { return fourth_ > 0 ? second_ * second_ / fourth_ : 0; }

 private:
  double samples_ = 0;
  double mean_ = 0;
  /// The sums take the deviations in this unit, so that their fourth powers neither overflow nor
  /// underflow. It is the largest so far.
  double unit_ = 0;
  double second_ = 0;
  double third_ = 0;
  double fourth_ = 0;
};

}  // namespace stvf
