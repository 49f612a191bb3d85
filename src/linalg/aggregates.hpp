// Rows that are merged into coarse ones, with interpolation that is constant on each aggregate.
#pragma once

#include <utility>
#include <vector>

#include "linalg/preconditioner.hpp"

namespace stvf {

/// Nothing here is collective.
class Aggregates {
 public:
  explicit Aggregates(const Simd& simd) : simd_(simd) {}

  /// Row i goes to coarse row aggregate_of[i]. One that goes to `rows` is left out, as if fixed at
  /// zero.
  void merge(const Matrix& fine, std::vector<int> aggregate_of, int rows, Halo halo);

  [[nodiscard]] Matrix coarse_matrix() const { return {sparsity_, values_, simd_}; }
  [[nodiscard]] const std::vector<int>& aggregate_of() const { return aggregate_of_; }
  /// Makes these the aggregates of the finer level that `before` has merged into this one's rows.
  void extend(const Aggregates& before);
  /// Follows the fine matrix's new values, with the same aggregates.
  void add_weights(const Matrix& fine);

  /// coarse = the sum over each aggregate
  void sum(const SolverArray& fine, SolverArray& coarse) const;
  /// fine += its aggregate's entry
  void add_to_rows(const SolverArray& coarse, SolverArray& fine) const;

 private:
  Simd simd_;
  std::vector<int> aggregate_of_;
  std::vector<int> slots_;  // in the coarse matrix, of each fine edge
  Sparsity sparsity_;
  SolverArray values_;
};

/// Chooses a level's aggregates.
class Transfer {
 public:
  Transfer() = default;
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;
  virtual ~Transfer() = default;

  /// Follows the fine matrix's new values. Collective.
  virtual void update(const Update& update) = 0;
  /// The same object throughout.
  [[nodiscard]] virtual const Aggregates& aggregates() const = 0;
};

}  // namespace stvf
