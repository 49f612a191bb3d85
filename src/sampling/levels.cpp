#include "sampling/levels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sampling/program.hpp"

namespace stvf {

Levels::Levels(Job& job, const Quantities& quantities) : job_(job), quantities_(quantities) {
  const Settings& settings = job.settings();
  // The coarser levels stay in memory beside the finest.
  if (settings.sampling.levels > 1) job.keep_memory_free(std::exp2(-job.problem().domain.dim()));
  for (; most_ < settings.sampling.levels; ++most_) {
    try {
      static_cast<void>(layout_for(job, experiment(most_)));
    } catch (const InputError& error) {
      if (!settings.sampling.tolerance || most_ == 1) {
        refuse("-mc_levels: level {}: {}", most_, error.what());
      }
      say(fmt::format("note: only {} levels can be used; on the next, {}\n", most_, error.what()));
      break;
    }
  }
  int needed = int(first_counts(settings.sampling, most_).size());
  if (job.world().is_root() && settings.sampling.resume) {
    while (Checkpoints(settings.output.folder, needed, {}).exist()) ++needed;
  }
  job.world().broadcast(needed);
  open(needed - 1);
}

Experiment Levels::experiment(int level) const {
  const SamplingSettings& sampling = job_.settings().sampling;
  const std::int64_t guess = std::max(1024 >> std::min(2 * level, 10), 32);
  return quantities_.experiment(
      level, sampling.tolerance ? std::min(guess, sampling.samples) : sampling.samples);
}

Sampler& Levels::open(std::size_t level) {
  while (samplers_.size() <= level) samplers_.emplace_back(job_, experiment(int(samplers_.size())));
  return samplers_[level];
}

std::size_t Levels::used() const {
  std::size_t count = 0;
  while (count < samplers_.size() && samplers_[count].total().count() > 0) ++count;
  return count;
}

std::vector<LevelState> Levels::states(const std::vector<std::int64_t>& counts) const {
  std::vector<LevelState> result;
  for (std::size_t l = 0; l < counts.size(); ++l) {
    const std::int64_t end = job_.settings().sampling.first_sample + counts[l];
    result.push_back({counts[l],
                      samplers_[l].total().estimate(samplers_[l].experiment().target, end),
                      path_cost(l) + (l > 0 ? path_cost(l - 1) : 0)});
  }
  return result;
}

std::vector<std::int64_t> Levels::covering(std::vector<std::int64_t> counts) const {
  counts.resize(std::max(counts.size(), used()));
  for (std::size_t l = 0; l < counts.size(); ++l) {
    counts[l] = std::max(counts[l], samplers_[l].extent());
  }
  return counts;
}

double Levels::path_cost(std::size_t level) const {
  return job_.problem().domain.size(int(level)).cells *
         std::ldexp(job_.settings().model.steps, int(level));
}

Estimate Levels::final_value(std::size_t index) const {
  Estimate sum = samplers_[0].total().estimate(column(index));
  for (std::size_t l = 1; l < used(); ++l) {
    const Tally& tally = samplers_[l].total();
    Estimate term = tally.estimate(quantities_.difference(int(l), index));
    term.variance = tally.estimate(column(index)).variance -
                    tally.estimate(column(index + quantities_.width())).variance;
    sum += term;
  }
  if (sum.variance < 0) sum.variance = 0;
  return sum;
}

Estimate Levels::in_series(std::size_t entry) const {
  Estimate sum = Estimate::of(samplers_[0].total().series, entry);
  for (std::size_t l = 1; l < used(); ++l) sum += Estimate::of(samplers_[l].total().series, entry);
  return sum;
}

}  // namespace stvf
