#include "flow/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>

#include "base/error.hpp"

namespace stvf {

int doubled(int steps, int times) {
  const double count = std::ldexp(steps, times);
  const double most = find_option("stvf_steps")->range.highest;
  if (count > most) {
    refuse("-stvf_steps: the finest level would take {:.3g} steps, above the limit of {:g}", count,
           most);
  }
  return int(count);
}

int EnsemblePlan::finest() const {
  int most = 0;
  for (const Member& member : members) most = std::max(most, member.refinements);
  return most;
}

double cost_of(const EnsemblePlan& plan, const Domain& domain) {
  double cost = 0;
  for (const Member& member : plan.members) {
    cost += domain.size(member.refinements).cells * member.model.steps;
  }
  return cost;
}

Ensemble::Ensemble(const Problem& problem, EnsemblePlan plan, std::vector<Mesh> pieces,
                   const Comm& group, const Simd& simd, const Comm& peers)
    : problem_(problem),
      plan_(std::move(plan)),
      simd_(simd),
      spaces_(std::move(pieces), group, problem.settings.model.boundary, plan_.finest()),
      randomness_(problem.settings, plan_.stream, plan_.ticks, problem.x0.random_variables(),
                  problem.increments) {
  for (const Member& member : plan_.members) {
    STVF_ASSERT(plan_.ticks % member.model.steps == 0);
    const int refinements = member.refinements;
    const DiscreteData& data =
        data_.try_emplace(refinements, problem, spaces_, refinements, peers).first->second;
    paths_.emplace_back(spaces_[refinements], simd, member.model, problem.settings.noise,
                        randomness_, data.forcing(member.model, member.eigenfunctions),
                        data.mask());
  }
}

Consistent<Field> Ensemble::x0_of(std::size_t member, Consistent<Field> uncut, int lanes) const {
  const Member& own = plan_.members[member];
  cut_to_eigenfunctions(spaces_[own.refinements], own.eigenfunctions, uncut, lanes);
  return uncut;
}

void Ensemble::start_guides() {
  // The streams of the guides lie beyond those of all samples.
  constexpr int stream_offset = 1000;
  const Settings& settings = problem_.settings;
  const Randomness& randomness =
      randomness_of_guides_.emplace(settings, plan_.stream + stream_offset, plan_.ticks,
                                    problem_.x0.random_variables(), std::span<const double>());
  Batch batch;
  for (int k = 0; k < guide_count; ++k) batch.push_back(randomness.sample(k));
  const Simd simd{guide_count, simd_.instructions};
  for (std::size_t m = 0; m < size(); ++m) {
    const Paths& own = paths_[m];
    const Consistent<Field> x0 = x0_of(m, data(m).x0(batch, randomness, simd), simd.lanes);
    const DefaultSolvers default_solvers;
    auto paths = std::make_unique<Paths>(own.space(), simd, own.model(), settings.noise, randomness,
                                         own.forcing(), own.mask());
    paths->start(x0);
    guides_.emplace_back(std::move(paths), batch, settings.sampling.allows_shared_factor,
                         guide_budget(comm().max(double(own.space().vertices()))));
  }
}

void Ensemble::start(const std::vector<std::int64_t>& samples, bool is_guided) {
  batch_.clear();
  for (const std::int64_t number : samples) batch_.push_back(randomness_.sample(number));
  try {
    if (is_guided && !randomness_of_guides_) start_guides();
  } catch (const InputError&) {
    // x0 is not valid for a guide's draw. It may be for all samples, so they go on without guides.
    guides_.clear();
  }
  is_guided_ = is_guided && !guides_.empty();
  for (const auto& [refinements, data] : data_) {
    const Consistent<Field> x0 = data.x0(batch_, randomness_, simd_);
    for (std::size_t m = 0; m < size(); ++m) {
      const Member& member = plan_.members[m];
      if (member.refinements != refinements) continue;
      member.eigenfunctions > 0 ? paths_[m].start(x0_of(m, x0, simd_.lanes)) : paths_[m].start(x0);
    }
  }
  ticks_done_ = 0;
  w_.fill(0);
}

void Ensemble::resume(int tick, const std::function<std::vector<double>(std::size_t)>& state_of) {
  while (ticks_done_ < tick) count_tick();
  for (std::size_t m = 0; m < size(); ++m) {
    paths_[m].resume((tick + stride(m) - 1) / stride(m), state_of(m));
  }
}

bool Ensemble::advance_late_guides() {
  bool were_late = false;
  for (std::size_t m = 0; is_guided_ && m < size(); ++m) {
    were_late |= guides_[m].advance_towards(paths_[m].step());
  }
  return were_late;
}

void Ensemble::tick() {
  for (std::size_t m = 0; m < size(); ++m) {
    if (!is_on_time(m)) continue;
    paths_[m].advance(batch_, is_guided_ ? guides_[m].at(paths_[m].step()) : nullptr);
  }
  count_tick();
}

void Ensemble::count_tick() {
  for (std::size_t l = 0; l < batch_.size(); ++l) {
    if (!batch_[l].increments.empty()) w_[l] += batch_[l].increments[0][ticks_done_];
  }
  ++ticks_done_;
}

std::vector<std::int64_t> Ensemble::samples() const {
  std::vector<std::int64_t> numbers;
  numbers.reserve(batch_.size());
  for (const Sample& sample : batch_) numbers.push_back(sample.number);
  return numbers;
}

Iterations Ensemble::take_iterations() {
  Iterations total;
  for (Paths& paths : paths_) total += paths.take_iterations();
  return total;
}

}  // namespace stvf
