#include "sampling/batch_list.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/error.hpp"

namespace stvf {

std::vector<SampleRange> gaps_in(SampleRange range, const std::vector<std::int64_t>& done) {
  std::vector<SampleRange> gaps;
  for (auto sample = std::ranges::lower_bound(done, range.first);
       sample != done.end() && *sample < range.end; ++sample) {
    if (range.first < *sample) gaps.push_back({range.first, *sample});
    range.first = *sample + 1;
  }
  if (range.first < range.end) gaps.push_back(range);
  return gaps;
}

BatchList::BatchList(std::vector<SampleRange> gaps, int lanes)
    : gaps_(std::move(gaps)), lanes_(lanes) {
  for (const auto& [first, end] : gaps_) {
    starts_.push_back(batches() + (end - 1) / lanes - first / lanes + 1);
    samples_ += end - first;
  }
}

std::vector<std::int64_t> BatchList::operator[](std::int64_t index) const {
  STVF_ASSERT(index >= 0 && index < batches());
  const auto gap = std::ranges::upper_bound(starts_, index) - starts_.begin() - 1;
  const auto [first, end] = gaps_[gap];
  const std::int64_t start = (first / lanes_ + index - starts_[gap]) * lanes_;
  std::vector<std::int64_t> samples(std::min(start + lanes_, end) - std::max(start, first));
  std::iota(samples.begin(), samples.end(), std::max(start, first));
  return samples;
}

}  // namespace stvf
