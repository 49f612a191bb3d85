// All that is kept of samples: a row of numbers for each, and moments of everything larger.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <tuple>
#include <vector>

#include "statistics/estimate.hpp"

namespace stvf {

/// What a batch has shown so far.
struct Record {
  std::vector<std::int64_t> samples;
  std::vector<std::vector<double>> rows;    // of each sample
  std::vector<std::vector<double>> series;  // of each sample
  std::vector<Moments> fields;

  static auto members(auto& self) {
    return std::tie(self.samples, self.rows, self.series, self.fields);
  }
};

/// Finished samples. Sample k belongs to replica k modulo the number of replicas.
struct Tally {
  using Row = std::span<const double>;
  using Quantity = std::function<double(Row)>;

  Tally() = default;
  explicit Tally(int replicas) : series(replicas) {}

  std::vector<std::int64_t> samples;
  std::vector<double> rows;     // one after the other
  std::vector<Moments> series;  // of each replica
  std::vector<Moments> fields;
  std::int64_t newton_iterations = 0;
  std::int64_t krylov_iterations = 0;

  static auto members(auto& self) {
    return std::tie(self.samples, self.rows, self.series, self.fields, self.newton_iterations,
                    self.krylov_iterations);
  }

  [[nodiscard]] std::int64_t count() const { return std::ssize(samples); }
  [[nodiscard]] Row row(std::size_t index) const;

  /// Takes the fields out of the record.
  void add(Record& record);
  void add(Record&& record) { add(record); }
  /// Whether the samples of both have the same numbers of columns, times and vertices.
  [[nodiscard]] bool fits(const Tally& other) const;
  void merge(const Tally& other);
  /// Puts the rows in order of their samples. Returns a sample that is there twice, or -1.
  [[nodiscard]] std::int64_t sort();

  /// From the samples below `end` at which the quantity is known. With sorted rows the result
  /// does not depend on who computed what.
  [[nodiscard]] Estimate estimate(
      const Quantity& quantity, std::int64_t end = std::numeric_limits<std::int64_t>::max()) const;
};

[[nodiscard]] inline Tally::Quantity column(std::size_t index) {
  return [index](Tally::Row row) { return row[index]; };
}

}  // namespace stvf
