#include "statistics/moments.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/error.hpp"

namespace stvf {

void Moments::add(std::span<const double> sample) {
  STVF_ASSERT(count == 0 || sample.size() == mean.size());
  mean.resize(sample.size());
  squares.resize(sample.size());
  const double share = 1 / double(++count);
  for (std::size_t k = 0; k < sample.size(); ++k) {
    const double deviation = sample[k] - mean[k];
    mean[k] += share * deviation;
    squares[k] += deviation * (sample[k] - mean[k]);
  }
}

void Moments::merge(const Moments& other) {
  if (other.count == 0) return;
  STVF_ASSERT(other.mean.size() == other.squares.size());
  STVF_ASSERT(count == 0 || other.mean.size() == mean.size());
  mean.resize(other.mean.size());
  squares.resize(other.mean.size());
  const double share = double(other.count) / double(count + other.count);
  for (std::size_t k = 0; k < mean.size(); ++k) {
    const double gap = other.mean[k] - mean[k];
    mean[k] += share * gap;
    squares[k] += other.squares[k] + double(count) * share * gap * gap;
  }
  count += other.count;
}

double Moments::variance(std::size_t entry) const {
  return count < 2 ? std::numeric_limits<double>::quiet_NaN() : squares[entry] / double(count - 1);
}

void merge_each(std::vector<Moments>& into, std::vector<Moments>&& from) {
  if (into.empty()) std::swap(into, from);
  merge_each(into, std::as_const(from));
}

void merge_each(std::vector<Moments>& into, const std::vector<Moments>& from) {
  STVF_ASSERT(into.empty() || from.empty() || into.size() == from.size());
  into.resize(std::max(into.size(), from.size()));
  for (std::size_t k = 0; k < from.size(); ++k) into[k].merge(from[k]);
}

}  // namespace stvf
