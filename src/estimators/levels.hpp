// The samplers of a Monte Carlo run, one for each level, and the estimates that they give together.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <utility>
#include <vector>

#include "estimators/allocation.hpp"
#include "estimators/quantities.hpp"
#include "sampling/sampler.hpp"

namespace stvf {

class Levels {
 public:
  /// Opens the levels that are sure to be needed, and those that have a checkpoint. Collective.
  Levels(Job& job, const Quantities& quantities);

  /// -mc_levels, less those that are past the limits or the memory.
  [[nodiscard]] int most() const { return most_; }
  /// Builds the level's sampler at the first call. Collective.
  Sampler& open(std::size_t level);
  /// Opens the level after those of `done`. If its adapted mesh turns out too large, says so,
  /// lowers `most` and returns false. Collective.
  [[nodiscard]] bool open_next(const std::vector<std::int64_t>& done);
  [[nodiscard]] const Sampler& operator[](std::size_t level) const { return samplers_.at(level); }

  /// The most samples that level 0 could hold in memory, with none on the others.
  [[nodiscard]] std::int64_t capacity() const;
  /// Cuts the growth from `done` to `counts` to what the memory holds. Returns whether it had to.
  bool fit_memory(const std::vector<std::int64_t>& done, std::vector<std::int64_t>& counts) const;

  // The rest needs the samples, which are on the root alone.

  /// The number of levels, from 0 on, that have samples.
  [[nodiscard]] std::size_t used() const;
  /// Of the first counts[l] samples of each level.
  [[nodiscard]] std::vector<LevelState> states(const std::vector<std::int64_t>& counts) const;
  /// The counts, raised to cover all the samples that are done.
  [[nodiscard]] std::vector<std::int64_t> covering(std::vector<std::int64_t> counts) const;
  /// The cells times the steps of one path on a level.
  [[nodiscard]] double path_cost(std::size_t level) const;

  /// Of an entry of the rows. Mean and variance are both telescoping sums.
  [[nodiscard]] Estimate final_value(std::size_t index) const;
  /// The same among the paths at which that entry is known, and their share.
  [[nodiscard]] std::pair<Estimate, double> where_known(std::size_t index) const;
  /// Of an entry of the series.
  [[nodiscard]] Estimate in_series(std::size_t entry) const;

 private:
  /// Of a level that is not open, the fewest that it can have.
  [[nodiscard]] int steps(int level) const;
  [[nodiscard]] Experiment experiment(int level) const;
  void end_before(int level, const InputError& cause);
  /// The telescoping sum for a function of an entry of the rows.
  [[nodiscard]] Estimate expectation(std::size_t index,
                                     const std::function<double(double)>& f) const;
  [[nodiscard]] double bytes_per_sample(std::size_t level) const;

  Job& job_;
  const Quantities& quantities_;
  int most_ = 1;
  double spare_bytes_ = 0;      // on the root
  std::vector<int> steps_;      // of the levels for which they are decided
  std::size_t too_coarse_ = 0;  // the first levels of -mc_limit, which do not resolve the data
  std::deque<Sampler> samplers_;
};

}  // namespace stvf
