#include "estimators/allocation.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace stvf {
namespace {

/// Enough for a first idea of the variance; Sobol replicas get a power of 2 each.
std::int64_t opening_count(const SamplingSettings& sampling, std::size_t level) {
  std::int64_t count = sampling.replicas;
  while (count < (level == 0 ? 64 : 32)) count *= 2;
  return std::min(count, sampling.samples);
}

double at_least_half(double rate) { return rate > 0.5 ? rate : 0.5; }  // also if it is unknown

/// The counts that reach `allowed` at least cost: in proportion to sqrt(variance/cost). They grow
/// at most eightfold, since a variance from few samples is rough.
void allocate_random(const std::vector<LevelState>& levels, double allowed,
                     std::vector<std::int64_t>& counts) {
  double effort = 0;
  for (const LevelState& level : levels) {
    effort += std::sqrt(level.difference.variance * level.cost);
  }
  for (std::size_t l = 0; l < levels.size(); ++l) {
    const double best =
        1.02 * std::sqrt(levels[l].difference.variance / levels[l].cost) * effort / allowed;
    const double batches = std::ceil(std::min(best, 8.0 * double(counts[l])) / max_lanes);
    counts[l] = std::max(counts[l], std::int64_t(batches) * max_lanes);
  }
}

/// Sobol points come in powers of 2, and their variance follows no law that is known beforehand.
/// So the level that gains most for its cost is doubled (Giles and Waterhouse).
void allocate_sobol(const std::vector<LevelState>& levels, std::int64_t most,
                    std::vector<std::int64_t>& counts) {
  const auto gain = [&](const LevelState& level) {
    return level.samples < most
               ? std::pow(level.difference.standard_error, 2) / (level.cost * double(level.samples))
               : 0;
  };
  const auto best =
      std::max_element(levels.begin(), levels.end(),
                       [&](const auto& a, const auto& b) { return gain(a) < gain(b); });
  if (gain(*best) > 0) counts[best - levels.begin()] *= 2;
}

}  // namespace

LevelRates::LevelRates(const std::vector<LevelState>& levels) {
  const auto slope = [&](auto value) {
    std::vector<double> logarithms;
    for (std::size_t l = 1; l < levels.size(); ++l) {
      logarithms.push_back(std::log2(std::abs(value(levels[l]))));
    }
    return fitted_slope(logarithms);
  };
  alpha = -slope([](const LevelState& level) { return level.difference.mean; });
  beta = -slope([](const LevelState& level) { return level.difference.variance; });
  gamma = slope([](const LevelState& level) { return level.cost; });
}

double remaining_bias(const std::vector<LevelState>& levels) {
  if (levels.size() < 2) return unknown;
  // No faster than second order, and from the last two means, as one may be small by chance.
  // Chance must not flatter the rate either, so that is fitted to the far ends of the error bars.
  std::vector<LevelState> bounds = levels;
  for (LevelState& level : bounds) {
    level.difference.mean =
        std::abs(level.difference.mean) + 2 * std::fmax(level.difference.standard_error, 0);
  }
  const double alpha = std::fmin(LevelRates(levels).alpha, LevelRates(bounds).alpha);
  const double ratio = std::exp2(std::min(at_least_half(alpha), 2.0));
  double last = std::abs(levels.back().difference.mean);
  if (levels.size() > 2) {
    last = std::max(last, std::abs(levels[levels.size() - 2].difference.mean) / ratio);
  }
  return last / (ratio - 1);
}

std::vector<std::int64_t> first_counts(const SamplingSettings& sampling, int most_levels) {
  std::vector<std::int64_t> counts(sampling.tolerance ? std::min(most_levels, 3) : most_levels,
                                   sampling.samples);
  for (std::size_t l = 0; l < counts.size() && sampling.tolerance; ++l) {
    counts[l] = opening_count(sampling, l);
  }
  return counts;
}

std::vector<std::int64_t> next_counts(const std::vector<LevelState>& levels,
                                      const SamplingSettings& sampling, int most_levels) {
  std::vector<std::int64_t> present;
  double variance = 0;
  for (const LevelState& level : levels) {
    present.push_back(level.samples);
    variance += std::pow(level.difference.standard_error, 2);
  }
  if (!sampling.tolerance) return present;

  // With levels, half of the mean square error is left for the bias.
  const double allowed = std::pow(*sampling.tolerance, 2) / (sampling.levels > 1 ? 2 : 1);
  std::vector<std::int64_t> counts = present;
  if (variance > allowed && sampling.replicas == 1) allocate_random(levels, allowed, counts);
  if (variance > allowed && sampling.replicas > 1) allocate_sobol(levels, sampling.samples, counts);
  for (std::int64_t& count : counts) count = std::min(count, sampling.samples);
  if (counts == present && std::ssize(levels) < most_levels &&
      std::pow(remaining_bias(levels), 2) > allowed) {
    counts.push_back(opening_count(sampling, levels.size()));
  }
  return counts;
}

}  // namespace stvf
