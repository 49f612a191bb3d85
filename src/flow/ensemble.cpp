#include "flow/ensemble.hpp"

#include <algorithm>
#include <cmath>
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
                   const Comm& group, const Simd& simd)
    : problem_(problem),
      plan_(std::move(plan)),
      simd_(simd),
      spaces_(std::move(pieces), group, problem.settings.model.boundary, plan_.finest()),
      randomness_(problem.settings, plan_.level, plan_.ticks, problem.x0.random_variables(),
                  problem.increments) {
  for (const Member& member : plan_.members) {
    STVF_ASSERT(plan_.ticks % member.model.steps == 0);
    const int level = member.refinements;
    Consistent<Field> g = data_.try_emplace(level, problem, spaces_, level).first->second.g();
    cut_to_eigenfunctions(spaces_[level], member.eigenfunctions, g, 1);
    paths_.emplace_back(spaces_[level], simd, member.model, problem.settings.noise, randomness_,
                        std::move(g), data_.at(level).mask());
  }
}

void Ensemble::start(const std::vector<std::int64_t>& samples) {
  batch_.clear();
  for (const std::int64_t number : samples) batch_.push_back(randomness_.sample(number));
  for (const auto& [level, data] : data_) {
    const Consistent<Field> x0 = data.x0(batch_, randomness_, simd_);
    for (std::size_t m = 0; m < size(); ++m) {
      const Member& member = plan_.members[m];
      if (member.refinements != level) continue;
      Consistent<Field> cut;
      if (member.eigenfunctions > 0) cut = x0;
      cut_to_eigenfunctions(spaces_[level], member.eigenfunctions, cut, simd_.lanes);
      paths_[m].start(member.eigenfunctions > 0 ? cut : x0);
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

void Ensemble::tick() {
  for (std::size_t m = 0; m < size(); ++m) {
    if (is_on_time(m)) paths_[m].advance(batch_);
  }
  count_tick();
}

void Ensemble::count_tick() {
  for (std::size_t l = 0; l < batch_.size(); ++l) {
    if (!batch_[l].increments.empty()) w_[l] += batch_[l].increments[0][ticks_done_];
  }
  ++ticks_done_;
}

Iterations Ensemble::take_iterations() {
  Iterations total;
  for (Paths& paths : paths_) total += paths.take_iterations();
  return total;
}

}  // namespace stvf
