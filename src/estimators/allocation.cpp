#include "estimators/allocation.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>

namespace stvf {
namespace {

/// Enough for a first idea of the variance; Sobol replicas get a power of 2 each.
std::int64_t opening_count(const SamplingSettings& sampling, std::size_t level) {
  std::int64_t count = sampling.replicas;
  while (count < (level == 0 ? 64 : 32)) count *= 2;
  return std::min(count, sampling.samples);
}

/// The sum of all further changes, at the observed rate if that is between these two. It starts
/// from the last two means, as one may be small by chance. Chance must not flatter the rate either,
/// so that is also fitted to the far ends of the error bars.
double rest_of(std::span<const Estimate> changes, double slowest, double fastest) {
  if (changes.empty()) return unknown;
  const auto rate = [&](double error_bars) {
    std::vector<double> logarithms;
    for (const Estimate& change : changes) {
      logarithms.push_back(
          std::log2(std::abs(change.mean) + error_bars * std::fmax(change.standard_error, 0)));
    }
    return -fitted_slope(logarithms);
  };
  const double ratio =
      std::exp2(std::min(std::fmax(std::fmin(rate(0), rate(2)), slowest), fastest));
  double last = std::abs(changes.back().mean);
  if (changes.size() > 1) last = std::max(last, std::abs(changes[changes.size() - 2].mean) / ratio);
  return last / (ratio - 1);
}

std::vector<Estimate> known(const std::vector<LevelState>& levels,
                            std::optional<Estimate> LevelState::*part) {
  std::vector<Estimate> changes;
  for (const LevelState& level : levels) {
    if (const std::optional<Estimate>& change = level.*part) changes.push_back(*change);
  }
  return changes;
}

bool is_significant(const Estimate& change) {
  return !(std::abs(change.mean) < 4 * change.standard_error);
}

/// The weak order in tau is 1. A lower rate is believed only if the changes stand out of their
/// noise.
double bias_in_time(const std::vector<LevelState>& levels) {
  const std::vector<Estimate> changes = known(levels, &LevelState::in_time);
  const bool has_rate =
      changes.size() > 1 && std::all_of(changes.begin(), changes.end(), is_significant);
  return rest_of(changes, has_rate ? 0.5 : 1, 1);
}

/// The next level's steps follow from the changes in time, so these must not be mere noise.
void resolve_changes_in_time(const std::vector<LevelState>& levels, double allowed,
                             std::int64_t most, std::vector<std::int64_t>& counts) {
  for (std::size_t l = 0; l < levels.size(); ++l) {
    const std::optional<Estimate>& change = levels[l].in_time;
    if (change && !is_significant(*change) && change->standard_error > std::sqrt(allowed) / 15) {
      counts[l] = std::min(2 * counts[l], most);
    }
  }
}

/// The order in epsilon is 1, and at a jump that in h is lower. The coarsest levels show another
/// rate.
double bias_in_space(const std::vector<LevelState>& levels) {
  const std::vector<Estimate> changes = known(levels, &LevelState::in_space);
  return rest_of(std::span(changes).last(std::min<std::size_t>(changes.size(), 4)), 0.25, 1);
}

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

/// The finest levels of -mc_limit take nearly all the work, and the coarsest leave nearly all the
/// variance. Removing that costs little, and makes up for rounds that end on a lucky error bar.
void add_cheap_samples(const std::vector<LevelState>& levels, double allowed, std::int64_t most,
                       std::vector<std::int64_t>& counts) {
  const auto work = [](const LevelState& level) { return level.cost * double(level.samples); };
  double total = 0;
  for (const LevelState& level : levels) total += work(level);
  for (std::size_t l = 0; l < levels.size(); ++l) {
    const bool matters = std::pow(levels[l].difference.standard_error, 2) > allowed / 20;
    if (matters && work(levels[l]) < total / 20) counts[l] = std::min(2 * counts[l], most);
  }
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
  if (!levels[levels.size() - 2].resolves_data) return std::numeric_limits<double>::infinity();
  if (levels[1].in_space) return bias_in_space(levels) + bias_in_time(levels);
  std::vector<Estimate> changes;
  for (std::size_t l = 1; l < levels.size(); ++l) changes.push_back(levels[l].difference);
  return rest_of(changes, 0.5, 2);
}

bool needs_shorter_steps(const std::vector<LevelState>& levels, double tolerance) {
  return !(bias_in_time(levels) <= tolerance / std::sqrt(2.0) / 3);
}

std::vector<std::int64_t> first_counts(const SamplingSettings& sampling, int most_levels) {
  std::vector<std::int64_t> counts(
      sampling.tolerance ? std::min(most_levels, sampling.to_limit ? 2 : 3) : most_levels,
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
  if (counts == present) resolve_changes_in_time(levels, allowed, sampling.samples, counts);
  if (counts == present && std::ssize(levels) < most_levels &&
      (levels.size() < 3 || std::pow(remaining_bias(levels), 2) > allowed)) {
    counts.push_back(opening_count(sampling, levels.size()));
  }
  if (counts == present && sampling.to_limit) {
    add_cheap_samples(levels, allowed, sampling.samples, counts);
  }
  return counts;
}

}  // namespace stvf
