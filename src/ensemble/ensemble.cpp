#include "ensemble/ensemble.hpp"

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
    const Space& space = spaces_[refinements];
    std::shared_ptr<Factoriser>& factoriser = factorisers_[refinements];
    if (!factoriser && problem.settings.sampling.allows_shared_factor) {
      // A single lane uses no vector instructions anywhere.
      factoriser = std::make_shared<Factoriser>(
          space.sparsity(), [&space](int row) { return space.mesh().vertices[row].point; },
          simd.lanes > 1 ? simd.instructions : InstructionSet::baseline);
    }
    paths_.emplace_back(space, simd, member.model, problem.settings.noise, randomness_,
                        data.forcing(member.model, member.eigenfunctions), data.mask(), factoriser);
  }
}

Consistent<Field> Ensemble::x0_of(std::size_t member, Consistent<Field> uncut, int lanes) const {
  const Member& own = plan_.members[member];
  cut_to_eigenfunctions(spaces_[own.refinements], own.eigenfunctions, uncut, lanes);
  return uncut;
}

std::unique_ptr<Paths> Ensemble::started_guides(std::size_t member, const Batch& batch) const {
  const Paths& own = paths_[member];
  const Randomness& randomness = randomness_of_guides_.value();
  const Simd simd{guide_count, simd_.instructions};
  auto paths = std::make_unique<Paths>(own.space(), simd, own.model(), problem_.settings.noise,
                                       randomness, own.forcing(), own.mask(),
                                       factorisers_.at(plan_.members[member].refinements));
  paths->start(x0_of(member, data(member).x0(batch, randomness, simd), simd.lanes));
  return paths;
}

// A file may lack the guides' increments, so they always draw their own.
void Ensemble::add_guides() {
  const Randomness& randomness =
      randomness_of_guides_.emplace(problem_.settings, plan_.stream, plan_.ticks,
                                    problem_.x0.random_variables(), std::span<const double>());
  Batch batch;
  for (int k = 0; k < guide_count; ++k) batch.push_back(randomness.sample(first_guide + k));
  for (std::size_t m = 0; m < size(); ++m) {
    guides_.emplace_back(Guides::Source{
        [this, m, batch] { return started_guides(m, batch); }, batch, problem_.increments.empty(),
        guide_budget(comm().max(double(paths_[m].space().vertices())))});
  }
}

void Ensemble::start(const std::vector<std::int64_t>& samples, bool is_guided) {
  batch_.clear();
  for (const std::int64_t number : samples) batch_.push_back(randomness_.sample(number));
  is_guided_ = is_guided;
  if (is_guided && guides_.empty()) add_guides();
  for (Guides& guides : guides_) guides.rewind();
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

// Guides keep no earlier state, so those that are ahead of the batch have nothing to save for it.
const Guides* Ensemble::guides_to_save(std::size_t member) const {
  return is_guided_ && guides_[member].step() <= paths_[member].step() ? &guides_[member] : nullptr;
}

SavedPaths Ensemble::saved(std::size_t k) const {
  if (k < size()) return paths_[k].saved();
  const Guides* guides = guides_to_save(k - size());
  return guides != nullptr ? guides->saved() : SavedPaths{};
}

bool Ensemble::has_paths(std::size_t k) const {
  if (k < size()) return true;
  const Guides* guides = guides_to_save(k - size());
  return guides != nullptr && guides->are_under_way();
}

std::int64_t Ensemble::steps_of_guides() const {
  std::int64_t steps = 0;
  for (std::size_t m = 0; m < size(); ++m) {
    if (const Guides* guides = guides_to_save(m)) steps += guides->step();
  }
  return steps;
}

void Ensemble::resume(int tick, const std::function<SavedPaths(std::size_t)>& saved) {
  while (ticks_done_ < tick) count_tick();
  for (std::size_t m = 0; m < size(); ++m) {
    paths_[m].resume((tick + stride(m) - 1) / stride(m), saved(m));
    if (is_guided_) guides_[m].resume(saved(size() + m));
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
    is_guided_ ? guides_[m].advance(paths_[m], batch_) : paths_[m].advance(batch_);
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
