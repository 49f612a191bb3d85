#include "estimators/levels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "base/console.hpp"

namespace stvf {

Levels::Levels(Scheduler& scheduler, const Quantities& quantities)
    : scheduler_(scheduler), job_(scheduler.job()), quantities_(quantities), steps_(job_) {
  const Settings& settings = job_.settings();
  for (std::vector all{experiment(0)}; most_ < settings.sampling.levels; ++most_) {
    try {
      all.push_back(experiment(most_));
      scheduler.check_room_for(all);
    } catch (const InputError& error) {
      if (!settings.sampling.tolerance || most_ == 1) {
        refuse("-mc_levels: level {}: {}", most_, error.what());
      }
      if (settings.options.given("mc_levels")) end_before(most_, error);
      break;
    }
  }
  const int needed = std::max(int(opening().counts.size()), steps_.decided());
  steps_.decide_up_to(needed - 1);
  for (int level = 0; level < needed; ++level) {
    samplers_.push_back(&scheduler.add(experiment(level)));
  }
  scheduler.prepare(wishes_of(opening()));
  if (most_ > 1 && settings.sampling.tolerance) {
    job_.world().together(
        [&] { check_resolution_in_time(job_.problem(), samplers_[0]->ensemble()[0].space()); });
  }
  judge_new_meshes();
  // A trial may take 2^20 steps, or 256 times those of level 0 if that is more. The limit is
  // heuristic: a million steps take minutes even on a few cells.
  const double most_steps = std::min(std::max(0x1p20, 256.0 * settings.model.steps),
                                     find_option("stvf_steps")->range.highest);
  most_halvings_ = std::ilogb(most_steps / settings.model.steps);
  memory_ = {job_, quantities.width(), scheduler.memory().on_root, most_ - needed};
}

Effort Levels::opening() const {
  return opening_effort(job_.settings().sampling, most_, is_random());
}

void Levels::end_before(int level, const InputError& cause) {
  most_ = level;
  say(fmt::format("note: only {} levels can be used, because the next cannot be built: {}\n", most_,
                  cause.what()));
}

Experiment Levels::experiment(int level) const {
  return quantities_.experiment(level, steps_.of(level));
}

// The trials that check the bias in time come up to two levels below the last.
double Levels::most_bytes_per_rank() const {
  std::vector<Experiment> all;
  for (int level = 0; level < most_; ++level) {
    all.push_back(experiment(level));
    if (level >= 2) all.push_back(quantities_.experiment(Trial{level - 2, 0}));
  }
  return stvf::most_bytes_per_rank(job_, all);
}

void Levels::judge_new_meshes() {
  for (auto level = int(resolutions_.size()); level < std::ssize(samplers_); ++level) {
    const GroupSolver& solver = samplers_[level]->solver();
    resolutions_.push_back(job_.settings().sampling.levels > 1
                               ? MeshResolution::of(job_.problem(), solver.ensemble[0].space(),
                                                    level, solver.team.peers)
                               : MeshResolution{});
  }
}

bool Levels::open_next(int halvings) {
  const int level = int(samplers_.size());
  try {
    steps_.decide_next(halvings);
    job_.adapt_mesh(level);
    scheduler_.check_room_for(std::array{experiment(level)});
  } catch (const InputError& error) {
    end_before(level, error);
    return false;
  }
  samplers_.push_back(&scheduler_.add(experiment(level)));
  return true;
}

bool Levels::open(Trial trial) {
  if (trials_.contains(trial)) return true;
  const Experiment experiment = quantities_.experiment(trial);
  try {
    scheduler_.check_room_for({&experiment, 1});
  } catch (const InputError&) {
    most_halvings_ = trial.halvings;
    return false;
  }
  trials_[trial] = &scheduler_.add(experiment);
  return true;
}

bool Levels::open(const Effort& effort) {
  STVF_ASSERT(effort.counts.size() <= samplers_.size() + 1);
  if (effort.counts.size() > samplers_.size() && !open_next(effort.halvings)) return false;
  return std::all_of(effort.trials.begin(), effort.trials.end(),
                     [&](const auto& trial) { return open(trial.first); });
}

std::vector<Wish> Levels::wishes_of(const Effort& effort) const {
  std::vector<Wish> wishes;
  for (std::size_t l = 0; l < effort.counts.size(); ++l) {
    wishes.push_back({samplers_.at(l), effort.counts[l]});
  }
  for (const auto& [trial, count] : effort.trials) wishes.push_back({trials_.at(trial), count});
  return wishes;
}

bool Levels::complete(const Effort& effort, const Outlook& outlook, bool expects_level) {
  const bool is_complete = scheduler_.complete(wishes_of(effort), outlook, [&] {
    if (expects_level && effort.counts.size() == samplers_.size()) job_.adapt_ahead();
  });
  judge_new_meshes();
  return is_complete;
}

double Levels::missing_work(const Effort& effort) const {
  double work = 0;
  for (const auto& [sampler, count] : wishes_of(effort)) {
    work += double(std::max<std::int64_t>(count - sampler->total().count(), 0)) *
            cost_of(sampler->experiment().plan, job_.problem().domain);
  }
  return work;
}

std::size_t Levels::used() const {
  std::size_t count = 0;
  while (count < samplers_.size() && samplers_[count]->total().count() > 0) ++count;
  return count;
}

Effort Levels::covering(Effort effort) const {
  effort.counts.resize(std::max(effort.counts.size(), used()));
  for (std::size_t l = 0; l < effort.counts.size(); ++l) {
    effort.counts[l] = std::max(effort.counts[l], samplers_[l]->store().extent());
  }
  return effort;
}

}  // namespace stvf
