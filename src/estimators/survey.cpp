#include "estimators/survey.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "estimators/plateaus.hpp"
#include "marking/adaptation.hpp"

namespace stvf {

Evidence Survey::evidence(const PathValue& value, const Effort& effort) const {
  Evidence all{
      .first_steps = settings_.model.steps,
      .most_halvings = levels_.most_halvings(),
      .solver_tolerance = settings_.model.tolerance,
      .to_limit = settings_.sampling.to_limit,
      .has_other_stops = std::ranges::any_of(
          looser_tests,
          [&](const char* name) { return settings_.options.real_if_given(name).value_or(0) > 0; }),
      .has_noise_file = !settings_.noise.file.empty(),
      .has_trials = settings_.sampling.tolerance.has_value()};
  for (std::size_t l = 0; l < effort.counts.size(); ++l) {
    all.levels.push_back(level(value, effort.counts, l));
  }
  for (const auto& [trial, count] : effort.trials) {
    const auto of_first = [&, &sampler = levels_[trial]](std::int64_t samples) {
      return change(sampler, value, Coupled::coarse, Coupled::fine, samples);
    };
    all.trials[trial] = {of_first(count), of_first(std::min(count, opening_trial_samples)).size};
  }
  all.scale = scale(value, effort.counts, all.levels[0].term);
  return all;
}

const Survey::Sums& Survey::sums(const Sampler& sampler, const PathValue& value, View view,
                                 std::int64_t count) const {
  const Tally& tally = sampler.total();
  const std::int64_t end = settings_.sampling.first_sample + count;
  const std::tuple key(&sampler, value.name, view.to, view.from, count > opening_trial_samples);
  Sums& sums = sums_.try_emplace(key, Sums{RunningEstimate(tally.series.size())}).first->second;
  STVF_ASSERT(sums.samples == 0 || tally.samples.at(sums.samples - 1) < end);
  const auto on = [&](Coupled path, Tally::Row row) {
    return value.of_path(row.subspan(quantities_.in_row(0, path)));
  };
  for (std::int64_t& s = sums.samples; s < tally.count() && tally.samples[s] < end; ++s) {
    const Tally::Row row = tally.row(s);
    const double fine = value.of_path(row);
    const double seen = (view.to == Coupled::fine ? fine : on(view.to, row)) -
                        (view.from ? on(*view.from, row) : 0);
    sums.running.add(tally.samples[s], seen);
    sums.carriers.add(seen);
    sums.largest_value = std::max(sums.largest_value, std::abs(fine));
  }
  return sums;
}

Observed Survey::observed(const Sampler& sampler, const PathValue& value, View view,
                          std::int64_t count) const {
  const auto& [running, carriers, largest_value, samples] = sums(sampler, value, view, count);
  const Estimate estimate = running.estimate();
  Observed result{.samples = samples,
                  .mean = estimate.mean,
                  .largest_value = largest_value,
                  .cost = cost_of(sampler.experiment().plan, problem_.domain),
                  .size = std::hypot(estimate.mean, std::fmax(std::sqrt(estimate.variance), 0))};
  if (!quantities_.is_random(value)) return result;
  result.variance = estimate.variance;
  result.standard_error = estimate.standard_error;
  result.carriers = estimate.variance > 0 ? carriers.count() : 0;
  return result;
}

Observed Survey::change(const Sampler& sampler, const PathValue& value, Coupled from, Coupled to,
                        std::int64_t count) const {
  Observed result = observed(sampler, value, {to, from}, count);
  if (value.kind != PathValue::Kind::survival) return result;
  // Survival rarely changes, so the size of its change is taken from the paths' lifetimes. A
  // survivor counts as dying one step after T.
  const double end = settings_.model.final_time;
  const double of_survivor = 1 + 1.0 / sampler.experiment().plan.ticks;
  const PathValue lifetime{"share of T alive",
                           [column = value.column, end, of_survivor](Tally::Row row) {
                             return std::fmin(row[column] / end, of_survivor);
                           }};
  result.size = observed(sampler, lifetime, {to, from}, count).size;
  return result;
}

MeshEvidence Survey::mesh(const PathValue& value, std::size_t l) const {
  const MeshResolution& all = levels_.resolution(l);
  const Formula* formula = value.formula;
  Resolution own = all.of_solution;
  if (formula != nullptr ? formula->uses(Variable::g) : value.column == Quantities::misfit_sq) {
    own = own.with(all.of_g);
  }
  if (const auto found = all.of_quantities.find(formula); found != all.of_quantities.end()) {
    own.is_enough = own.is_enough && found->second.is_enough;
  }
  return {own.is_enough, own.missed_share, may_miss_noise(problem_, int(l))};
}

LevelEvidence Survey::level(const PathValue& value, const Counts& counts, std::size_t l) const {
  using enum Coupled;
  const Sampler& sampler = levels_[l];
  const std::vector<Member>& paths = sampler.experiment().plan.members;
  const std::int64_t count = counts[l];
  const Model& model = paths[0].model;
  LevelEvidence result{.term = l == 0 ? observed(sampler, value, {}, count)
                                      : change(sampler, value, coarse, fine, count),
                       .halvings = std::ilogb(model.steps / settings_.model.steps),
                       .epsilon = model.epsilon,
                       .mesh = mesh(value, l)};
  if (l == 0) return result;
  result.in_space = result.term;
  if (paths.size() > std::size_t(between)) {
    result.in_space = change(sampler, value, between, fine, count);
    result.in_time = change(sampler, value, coarse, between, count);
  }
  const Estimate below = sums(levels_[l - 1], value, {}, counts[l - 1]).running.estimate();
  const Estimate own = sums(sampler, value, {coarse}, count).running.estimate();
  // The two may also differ by the error that the solver leaves.
  const double unsolved = settings_.model.tolerance * (std::abs(own.mean) + std::abs(below.mean));
  result.check = std::abs(below.mean - own.mean) /
                 (3 * std::hypot(below.standard_error, own.standard_error) + unsolved);
  return result;
}

// This is the size of a quantity's mean at the start or at T, whichever is greater. The series hold
// all stored samples, and not just those that the verdict may see. So the size at the start is
// rounded to a power of 2, which hardly depends on them.
double Survey::size_of(const PathValue& value, const Counts& counts) const {
  double at_start = 0;
  double at_end = 0;
  for (std::size_t l = 0; l < counts.size(); ++l) {
    at_start +=
        Estimate::of(levels_[l].total().series, quantities_.in_series(value.column, 0)).mean;
    const View term{.from = l > 0 ? std::optional(Coupled::coarse) : std::nullopt};
    at_end += sums(levels_[l], value, term, counts[l]).running.estimate().mean;
  }
  return std::max(std::exp2(std::round(std::log2(std::abs(at_start)))), std::abs(at_end));
}

Scale Survey::scale(const PathValue& value, const Counts& counts,
                    const Observed& on_level_0) const {
  using enum PathValue::Kind;
  const Model& model = settings_.model;
  const double volume = problem_.domain.unrefined().measure;
  const double height =
      std::sqrt(size_of(quantities_.values()[Quantities::l2_sq], counts) / volume);
  const double tv = size_of(quantities_.values()[Quantities::tv], counts);
  const Plateaus plateaus(problem_, height);
  const Plateaus::Noise noise = plateaus.noise();
  const Formula* formula = value.formula;
  const Magnitude magnitude =
      formula != nullptr ? plateaus.magnitude_of(*formula) : value.magnitude;
  const auto on_plateau = [&](double of_height) {
    return formula != nullptr ? plateaus.size_of(*formula, of_height)
                              : plateaus.size_of(magnitude, of_height);
  };
  const bool is_probe = magnitude.extent == Magnitude::Extent::point && magnitude.degree > 0;
  Scale scale{
      .magnitude = magnitude,
      .can_jump = value.kind != quantity || (is_probe && !problem_.x0.random_variables().empty()) ||
                  (formula != nullptr && formula->can_jump()),
      .has_threshold = formula != nullptr && formula->has_threshold(),
      .is_of_extinction = value.kind != quantity,
      .is_random = quantities_.is_random(value),
      .has_random_formula = !problem_.x0.random_variables().empty(),
      .sigma = noise.multiplicative,
      .lambda = model.is_masked ? 0 : model.lambda,
      .final_time = model.final_time,
      .slope = tv / volume,
      .contrast = height > 0 ? tv / plateaus.size_of({1, Magnitude::Extent::surface}, height) : 0,
      .eigenvalue = problem_.lowest_eigenvalue(),
      .threshold = std::max(settings_.output.extinction, 1e-16)};
  if (value.kind != quantity) {
    scale.seen = scale.natural = scale.reach = value.kind == survival ? 1 : model.final_time;
  } else {
    // Additive noise rarely moves a path by more than three of its standard deviations.
    const double memory = std::min(model.final_time, 1 / scale.lambda);
    const double added = 3 * noise.additive * std::sqrt(memory);
    scale.seen = std::fmax(size_of(value, counts), on_level_0.size);
    scale.natural = std::max(scale.seen, on_plateau(height));
    scale.reach = std::max(scale.seen, on_plateau(height + added));
  }
  return scale;
}

}  // namespace stvf
