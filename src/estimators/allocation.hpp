// How many samples each level should have, so that the variance of the estimate is reached at the
// least cost.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimators/evidence.hpp"

namespace stvf {

using Counts = std::vector<std::int64_t>;

/// The variance of the sum of the terms' means.
[[nodiscard]] double variance_of_sum(std::span<const Observed> terms);

/// The counts of the next round on the way to the variance `allowed`, with no more than `most` on a
/// level. They are the present ones if that variance is reached.
[[nodiscard]] Counts counts_towards(std::span<const Observed> terms, double allowed,
                                    std::int64_t most, bool is_sobol);

/// A forecast of the cells times steps that it still takes to reach that variance.
[[nodiscard]] double work_towards(std::span<const Observed> terms, double allowed, bool is_sobol);

/// Doubles the counts of the levels that leave much of the variance and take little of the work.
/// That costs little, and makes up for a round that has ended on a lucky error bar.
[[nodiscard]] Counts with_cheap_samples(std::span<const Observed> terms, double allowed,
                                        std::int64_t most);

}  // namespace stvf
