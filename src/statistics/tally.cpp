#include "statistics/tally.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/error.hpp"

namespace stvf {
namespace {

void merge_each(std::vector<Moments>& into, const std::vector<Moments>& from) {
  STVF_ASSERT(into.empty() || from.empty() || into.size() == from.size());
  into.resize(std::max(into.size(), from.size()));
  for (std::size_t k = 0; k < from.size(); ++k) into[k].merge(from[k]);
}

}  // namespace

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
  if (fields.empty()) std::swap(fields, record.fields);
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

Estimate Tally::estimate(const Quantity& quantity, std::int64_t end) const {
  std::vector<Moments> replicas(series.size());
  for (std::size_t s = 0; s < samples.size(); ++s) {
    const double value = samples[s] < end ? quantity(row(s)) : unknown;
    if (!std::isnan(value)) replicas[samples[s] % replicas.size()].add(std::array{value});
  }
  return Estimate::of(replicas, 0);
}

}  // namespace stvf
