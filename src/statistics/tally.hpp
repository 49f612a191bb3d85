// What is kept of the samples. Each sample keeps its own row of numbers. Of the larger data, its
// series over time and its fields on the mesh, only moments are kept.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <tuple>
#include <vector>

#include "statistics/estimate.hpp"

namespace stvf {

/// A Record holds what has been measured on one batch so far. `samples` has the numbers of its
/// samples, and `rows` and `series` have one array for each of them. `fields` has moments over the
/// batch.
struct Record {
  std::vector<std::int64_t> samples;
  std::vector<std::vector<double>> rows;
  std::vector<std::vector<double>> series;
  std::vector<Moments> fields;

  static auto members(auto& self) {
    return std::tie(self.samples, self.rows, self.series, self.fields);
  }
};

/// The samples from `first` to below `end`.
struct SampleRange {
  std::int64_t first, end;
};

/// Splits a list of samples into runs of consecutive numbers, in the order of the list.
[[nodiscard]] std::vector<SampleRange> runs_of(std::span<const std::int64_t> samples);

/// A Tally holds finished samples. Sample k belongs to replica k modulo the number of replicas. No
/// call is collective.
struct Tally {
  using Row = std::span<const double>;
  using Quantity = std::function<double(Row)>;

  Tally() = default;
  explicit Tally(int replicas) : series(replicas) {}

  std::vector<std::int64_t> samples;
  /// The rows stand one after the other, in the order of `samples`.
  std::vector<double> rows;
  /// Each replica has its own moments of the series.
  std::vector<Moments> series;
  std::vector<Moments> fields;
  std::int64_t newton_iterations = 0;
  std::int64_t krylov_iterations = 0;

  static auto members(auto& self) {
    return std::tie(self.samples, self.rows, self.series, self.fields, self.newton_iterations,
                    self.krylov_iterations);
  }

  [[nodiscard]] std::int64_t count() const { return std::ssize(samples); }
  [[nodiscard]] Row row(std::size_t index) const;

  /// Adds the samples of a finished batch, and leaves the record without its fields.
  void add(Record& record);
  void add(Record&& record) { add(record); }
  /// Tells whether the samples of both tallies have the same numbers of columns, times and
  /// vertices, as `merge` requires.
  [[nodiscard]] bool fits(const Tally& other) const;
  void merge(const Tally& other);
  /// Puts the rows in order of their sample numbers. Returns a sample that is there twice, or -1.
  [[nodiscard]] std::int64_t sort();

  /// Estimates the mean of a quantity from the samples at which it is not NaN. After `sort`, the
  /// result does not depend on which group computed which sample.
  [[nodiscard]] Estimate estimate(const Quantity& quantity) const;
};

[[nodiscard]] inline Tally::Quantity column(std::size_t index) {
  return [index](Tally::Row row) { return row[index]; };
}

}  // namespace stvf
