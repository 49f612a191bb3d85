#include "statistics/running_estimate.hpp"

namespace stvf {

Estimate RunningEstimate::estimate() const {
  std::vector<Moments> moments;
  moments.reserve(replicas_.size());
  for (const auto& [count, mean, squares] : replicas_) {
    moments.push_back({count, {mean}, {squares}});
  }
  return Estimate::of(moments, 0);
}

void Carriers::add(double value) {
  const double n = ++samples_;
  const double deviation = value - mean_;
  const double share = 1 / n;
  mean_ += share * deviation;
  if (n == 1 || deviation == 0) return;
  if (std::abs(deviation) > unit_) {
    const double ratio = unit_ / std::abs(deviation);
    second_ *= ratio * ratio;
    third_ *= ratio * ratio * ratio;
    fourth_ *= ratio * ratio * ratio * ratio;
    unit_ = std::abs(deviation);
  }
  const double shift = deviation / unit_ * share;
  const double added = shift * shift * n * (n - 1);
  fourth_ += shift * shift * (added * (n * n - 3 * n + 3) + 6 * second_) - 4 * shift * third_;
  third_ += shift * (added * (n - 2) - 3 * second_);
  second_ += added;
}

}  // namespace stvf
