#include "statistics/tally.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "base/error.hpp"
#include "statistics/running_estimate.hpp"

namespace stvf {

std::vector<SampleRange> runs_of(std::span<const std::int64_t> samples) {
  std::vector<SampleRange> runs;
  for (const std::int64_t sample : samples) {
    if (runs.empty() || runs.back().end != sample) runs.push_back({sample, sample});
    ++runs.back().end;
  }
  return runs;
}

Tally::Row Tally::row(std::size_t index) const {
  STVF_ASSERT(index < samples.size());
  const std::size_t columns = rows.size() / samples.size();
  return Row(rows).subspan(index * columns, columns);
}

void Tally::add(Record& record) {
  STVF_ASSERT(record.rows.size() == record.samples.size() &&
              record.series.size() == record.samples.size());
  for (std::size_t s = 0; s < record.samples.size(); ++s) {
    samples.push_back(record.samples[s]);
    STVF_ASSERT(rows.size() == (samples.size() - 1) * record.rows[s].size());
    rows.insert(rows.end(), record.rows[s].begin(), record.rows[s].end());
    series[record.samples[s] % series.size()].add(record.series[s]);
  }
  merge_each(fields, std::exchange(record.fields, {}));
}

bool Tally::fits(const Tally& other) const {
  const auto alike = [](const Moments& a, const Moments& b) {
    return a.count == 0 || b.count == 0 || a.mean.size() == b.mean.size();
  };
  return count() == 0 || other.count() == 0 ||
         (row(0).size() == other.row(0).size() &&
          std::equal(series.begin(), series.end(), other.series.begin(), other.series.end(),
                     alike) &&
          std::equal(fields.begin(), fields.end(), other.fields.begin(), other.fields.end(),
                     alike));
}

void Tally::merge(const Tally& other) {
  STVF_ASSERT(fits(other));
  samples.insert(samples.end(), other.samples.begin(), other.samples.end());
  rows.insert(rows.end(), other.rows.begin(), other.rows.end());
  merge_each(series, other.series);
  merge_each(fields, other.fields);
  newton_iterations += other.newton_iterations;
  krylov_iterations += other.krylov_iterations;
}

std::int64_t Tally::sort() {
  if (std::adjacent_find(samples.begin(), samples.end(), std::greater_equal()) == samples.end()) {
    return -1;
  }
  std::vector<std::size_t> order(samples.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return samples[a] < samples[b]; });
  std::vector<double> sorted;
  sorted.reserve(rows.size());
  for (const std::size_t index : order) {
    sorted.insert(sorted.end(), row(index).begin(), row(index).end());
  }
  rows = std::move(sorted);
  std::sort(samples.begin(), samples.end());
  const auto twice = std::adjacent_find(samples.begin(), samples.end());
  return twice == samples.end() ? -1 : *twice;
}

Estimate Tally::estimate(const Quantity& quantity) const {
  RunningEstimate running(series.size());
  for (std::size_t s = 0; s < samples.size(); ++s) running.add(samples[s], quantity(row(s)));
  return running.estimate();
}

}  // namespace stvf
