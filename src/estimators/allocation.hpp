// How many samples each level should have. It looks only at complete prefixes and at counted work,
// so it decides alike on every layout, and again when a run is resumed.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "config/settings.hpp"
#include "statistics/estimate.hpp"

namespace stvf {

/// The first `samples` of a level.
struct LevelState {
  std::int64_t samples = 0;
  Estimate difference;  // of the target
  double cost = 0;      // of one sample
  // With -mc_limit: the parts of the difference that come from h and epsilon, and from tau if that
  // is halved.
  std::optional<Estimate> in_space, in_time;
  bool resolves_data = true;
};

/// From level to level, means fall like 2^-alpha and variances like 2^-beta, and costs grow like
/// 2^gamma. Fitted to the levels above 0; unknown if there are fewer than two.
struct LevelRates {
  explicit LevelRates(const std::vector<LevelState>& levels);
  double alpha, beta, gamma;
};

/// The bias that the last level leaves, extrapolated from the means (Giles, 2015).
/// With -mc_limit it is the sum of those in space and in time, so that the two cannot cancel;
/// and infinite until two levels resolve the data.
[[nodiscard]] double remaining_bias(const std::vector<LevelState>& levels);

/// Whether the next level of -mc_limit should halve tau too. That is cheapest on coarse levels, so
/// it is done at once until tau leaves a third of the bias that is allowed.
[[nodiscard]] bool needs_shorter_steps(const std::vector<LevelState>& levels, double tolerance);

[[nodiscard]] std::vector<std::int64_t> first_counts(const SamplingSettings& sampling,
                                                     int most_levels);
/// The present counts again if the tolerance is met or no more is allowed.
[[nodiscard]] std::vector<std::int64_t> next_counts(const std::vector<LevelState>& levels,
                                                    const SamplingSettings& sampling,
                                                    int most_levels);

}  // namespace stvf
