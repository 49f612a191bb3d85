#include "estimators/levels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/console.hpp"
#include "flow/resolution.hpp"
#include "sampling/footprint.hpp"

namespace stvf {

Levels::Levels(Job& job, const Quantities& quantities) : job_(job), quantities_(quantities) {
  const Settings& settings = job.settings();
  // The coarser levels stay in memory beside the finest.
  if (settings.sampling.levels > 1) job.keep_memory_free(std::exp2(-job.problem().domain.dim()));
  steps_ = {settings.model.steps};
  for (int level = 1; job.world().is_root() && settings.sampling.resume; ++level) {
    const Checkpoints stored(settings.output.folder, level, {});
    if (!stored.exist()) break;
    steps_.push_back(stored.steps().value_or(2 * steps_.back()));
  }
  job.world().broadcast(steps_);
  if (settings.sampling.to_limit && std::ssize(steps_) > settings.sampling.levels) {
    refuse("-mc_levels {} would drop stored samples: the checkpoint has {} levels",
           settings.sampling.levels, steps_.size());
  }
  for (; most_ < settings.sampling.levels; ++most_) {
    try {
      static_cast<void>(layout_for(job, experiment(most_)));
    } catch (const InputError& error) {
      if (!settings.sampling.tolerance || most_ == 1) {
        refuse("-mc_levels: level {}: {}", most_, error.what());
      }
      if (settings.options.given("mc_levels")) end_before(most_, error);
      break;
    }
  }
  const int needed = int(std::max(first_counts(settings.sampling, most_).size(), steps_.size()));
  open(needed - 1);

  // The levels that may follow get up to three quarters of what is left.
  const Node& node = job.nodes().front();
  const double solvers = double(node.ranks.size()) * samplers_.back().layout().bytes_per_rank;
  const double growth = std::exp2(job.problem().domain.dim() * (most_ - needed));
  spare_bytes_ = std::max(node.memory - solvers * growth, (node.memory - solvers) / 4);
  spare_bytes_ = std::min(std::max(spare_bytes_, node.memory / 20), 0.9 * address_space_left());
}

double Levels::bytes_per_sample(std::size_t level) const {
  // Twice the usual peak, for arrays that have just doubled and for the groups' own copies.
  const int most_paths = job_.settings().sampling.to_limit ? 3 : 2;
  return 2 * bytes_per_column * double(quantities_.width()) * (level > 0 ? most_paths : 1);
}

std::int64_t Levels::capacity() const { return std::int64_t(spare_bytes_ / bytes_per_sample(0)); }

bool Levels::fit_memory(const std::vector<std::int64_t>& done,
                        std::vector<std::int64_t>& counts) const {
  double room = spare_bytes_;
  double growth = 0;
  for (std::size_t l = 0; l < done.size(); ++l) {
    room -= bytes_per_sample(l) * double(done[l]);
    growth += bytes_per_sample(l) * double(counts[l] - done[l]);
  }
  if (growth == 0 || growth <= room) return false;
  // Sobol points are worth having only in powers of 2.
  const double part = job_.settings().sampling.replicas > 1 ? 0 : std::max(room / growth, 0.0);
  for (std::size_t l = 0; l < done.size(); ++l) {
    counts[l] = done[l] + std::int64_t(part * double(counts[l] - done[l]));
  }
  return true;
}

void Levels::end_before(int level, const InputError& cause) {
  most_ = level;
  say(fmt::format("note: only {} levels can be used; on the next, {}\n", most_, cause.what()));
}

int Levels::steps(int level) const {
  if (level < std::ssize(steps_)) return steps_[level];
  const SamplingSettings& sampling = job_.settings().sampling;
  const bool is_chosen = sampling.to_limit && sampling.tolerance;
  return doubled(steps_.back(),
                 is_chosen ? int(steps_.size() == 1) : level + 1 - int(steps_.size()));
}

bool Levels::open_next(const std::vector<std::int64_t>& done) {
  const int level = int(done.size());
  if (level < std::ssize(samplers_)) return true;
  const SamplingSettings& sampling = job_.settings().sampling;
  bool halves_tau =
      !sampling.to_limit || !sampling.tolerance ||
      (job_.world().is_root() && needs_shorter_steps(states(done), *sampling.tolerance));
  job_.world().broadcast(halves_tau);
  try {
    steps_.push_back(doubled(steps_.back(), int(halves_tau)));
    job_.adapt_mesh(level);
    static_cast<void>(layout_for(job_, experiment(level)));
  } catch (const InputError& error) {
    end_before(level, error);
    return false;
  }
  open(level);
  return true;
}

Experiment Levels::experiment(int level) const {
  const SamplingSettings& sampling = job_.settings().sampling;
  const std::int64_t guess = std::max(1024 >> std::min(2 * level, 10), 32);
  return quantities_.experiment(
      level, {steps(level), steps(std::max(level - 1, 0))},
      sampling.tolerance ? std::min(guess, sampling.samples) : sampling.samples);
}

Sampler& Levels::open(std::size_t level) {
  while (steps_.size() <= level) steps_.push_back(steps(int(steps_.size())));
  for (int next = int(samplers_.size()); next <= int(level); ++next) {
    const Space& space = samplers_.emplace_back(job_, experiment(next)).ensemble()[0].space();
    // The quadrature of a very coarse level may miss a feature altogether.
    const bool is_in_doubt =
        int(too_coarse_) == next || job_.problem().domain.uniform_size(next).cells < 1e4;
    if (job_.settings().sampling.to_limit && is_in_doubt &&
        !resolves_data(job_.problem(), space, next)) {
      too_coarse_ = next + 1;
    }
  }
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
    const Tally& tally = samplers_[l].total();
    const std::vector<Member>& members = samplers_[l].experiment().plan.members;
    LevelState& state = result.emplace_back();
    state.samples = counts[l];
    state.resolves_data = l >= too_coarse_;
    state.difference = tally.estimate(samplers_[l].experiment().target, end);
    for (const Member& member : members) {
      state.cost += job_.problem().domain.size(member.refinements).cells * member.model.steps;
    }
    if (l > 0 && job_.settings().sampling.to_limit) state.in_space = state.difference;
    if (members.size() > std::size_t(Coupled::between)) {
      state.in_space = tally.estimate(quantities_.change(Coupled::between, Coupled::fine), end);
      state.in_time = tally.estimate(quantities_.change(Coupled::coarse, Coupled::between), end);
    }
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
  return job_.problem().domain.size(int(level)).cells * steps_.at(level);
}

Estimate Levels::final_value(std::size_t index) const {
  Estimate sum = samplers_[0].total().estimate(column(index));
  for (std::size_t l = 1; l < used(); ++l) {
    const Tally& tally = samplers_[l].total();
    Estimate term = tally.estimate(quantities_.difference(int(l), index));
    term.variance = tally.estimate(column(index)).variance -
                    tally.estimate(column(quantities_.in_row(index, Coupled::coarse))).variance;
    sum += term;
  }
  if (sum.variance < 0) sum.variance = 0;
  return sum;
}

Estimate Levels::expectation(std::size_t index, const std::function<double(double)>& f) const {
  Estimate sum = samplers_[0].total().estimate([&](Tally::Row row) { return f(row[index]); });
  for (std::size_t l = 1; l < used(); ++l) {
    sum += samplers_[l].total().estimate([&](Tally::Row row) {
      return f(row[index]) - f(row[quantities_.in_row(index, Coupled::coarse)]);
    });
  }
  return sum;
}

// A conditional mean is the ratio of two telescoping sums. Its error is that of the linearised
// ratio.
std::pair<Estimate, double> Levels::where_known(std::size_t index) const {
  const auto moment = [&](double centre, int order) {
    return expectation(index, [&](double value) {
      return std::isnan(value) ? 0 : std::pow(value - centre, order);
    });
  };
  const double share = moment(0, 0).mean;
  if (used() <= 1 || !(share > 0)) return {samplers_[0].total().estimate(column(index)), share};
  const double mean = moment(0, 1).mean / share;
  const Estimate error = moment(mean, 1);
  return {{mean, std::max(moment(mean, 2).mean / share, 0.0), error.standard_error / share,
           error.freedom},
          std::min(share, 1.0)};
}

Estimate Levels::in_series(std::size_t entry) const {
  Estimate sum = Estimate::of(samplers_[0].total().series, entry);
  for (std::size_t l = 1; l < used(); ++l) sum += Estimate::of(samplers_[l].total().series, entry);
  return sum;
}

}  // namespace stvf
