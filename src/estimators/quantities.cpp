#include "estimators/quantities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/time_series.hpp"
#include "mesh/grid.hpp"
#include "storage/shelf.hpp"

namespace stvf {
namespace {

class PathObserver {
 public:
  PathObserver(const Quantities& quantities, const Ensemble& ensemble)
      : quantities_(quantities), ensemble_(ensemble), settings_(ensemble.problem().settings) {
    for (std::size_t m = 0; m < ensemble.size(); ++m) evaluators_.emplace_back(ensemble, m);
  }

  void operator()(Record& record) const {
    const int ticks_per_step = ensemble_.plan().ticks / settings_.model.steps;
    const bool is_in_series =
        !record.series.front().empty() && ensemble_.ticks_done() % ticks_per_step == 0;
    const int step = is_in_series ? ensemble_.ticks_done() / ticks_per_step : -1;
    const std::vector<int>& snapshots = quantities_.snapshot_steps();
    const auto snapshot = std::lower_bound(snapshots.begin(), snapshots.end(), step);
    for (std::size_t m = 0; m < ensemble_.size(); ++m) {
      if (ensemble_.is_on_time(m)) {
        note_quantities(m, Coupled(m) == Coupled::between ? -1 : step, record);
      }
      if (*snapshot == step && Coupled(m) != Coupled::between) {
        note_fields(m, int(snapshot - snapshots.begin()), record);
      }
    }
  }

 private:
  void note_quantities(std::size_t member, int step, Record& record) const {
    const Paths& paths = ensemble_[member];
    const std::vector<PerLane<double>> values = evaluators_[member].evaluate();
    const auto path = Coupled(member);
    for (std::size_t l = 0; l < record.samples.size(); ++l) {
      std::vector<double>& row = record.rows[l];
      std::vector<double>& series = record.series[l];
      for (std::size_t q = 0; q < values.size(); ++q) {
        if (!(std::abs(values[q][l]) < 1e150)) {
          throw StepFailure(fmt::format("sample {} has grown too large for statistics in step {}",
                                        record.samples[l], paths.step()));
        }
        row[quantities_.in_row(q, path)] = values[q][l];
        if (step >= 0) series[quantities_.in_series(q, step)] += sign_of(path) * values[q][l];
      }
      double& extinction = row[quantities_.in_row(quantities_.extinction(), path)];
      const double before = extinction;
      extinction = paths.extinction_time(int(l), values[Quantities::l2_sq][l],
                                         settings_.output.extinction, before);
      if (!std::isnan(extinction)) continue;
      if (!std::isnan(before) && path != Coupled::between && !series.empty()) {
        revive(path, before, series);
      }
      if (step >= 0) series[quantities_.in_series(quantities_.extinction(), step)] += sign_of(path);
    }
  }

  /// A path that has grown again was alive at the steps at which it was taken for extinct.
  void revive(Coupled path, double since, std::vector<double>& series) const {
    const Paths& paths = ensemble_[std::size_t(path)];
    const int substeps = paths.model().steps / settings_.model.steps;
    for (int step = (paths.step() - 1) / substeps;
         step >= 0 && paths.model().time(step * substeps) >= since; --step) {
      series[quantities_.in_series(quantities_.extinction(), step)] += sign_of(path);
    }
  }

  void note_fields(std::size_t member, int snapshot, Record& record) const {
    const Paths& paths = ensemble_[member];
    const std::optional<double>& threshold = settings_.output.threshold;
    const std::size_t count = quantities_.snapshot_steps().size();
    for (std::size_t l = 0; l < record.samples.size(); ++l) {
      std::vector<double> x(paths.space().vertices());
      for (std::size_t v = 0; v < x.size(); ++v) x[v] = paths.x()[v * ensemble_.simd().lanes + l];
      std::vector<double> with_indicator;
      for (std::size_t v = 0; threshold && v < x.size(); ++v) {
        with_indicator.insert(with_indicator.end(), {x[v], x[v] > *threshold ? 1.0 : 0.0});
      }
      record.fields[quantities_.in_fields(snapshot, Coupled(member))].add(threshold ? with_indicator
                                                                                    : x);

      if (ensemble_.plan().level > 0 ||
          record.samples[l] - settings_.sampling.first_sample >= settings_.output.paths) {
        continue;
      }
      const TimeSeries kept(settings_.output.folder / "paths" / std::to_string(record.samples[l]),
                            ensemble_.comm());
      kept.write_snapshot(snapshot, VtuWriter(grid_of(paths.space().mesh())), {{"X", x}});
      if (snapshot + 1 == int(count)) kept.write_index(quantities_.snapshot_times());
    }
  }

  const Quantities& quantities_;
  const Ensemble& ensemble_;
  const Settings& settings_;
  std::vector<QuantityEvaluator> evaluators_;
};

/// Survival, or the extinction time taken as at most T, from the column of the latter.
std::optional<PathValue> extinction_target(const std::string& name, std::size_t column,
                                           double final_time) {
  using enum PathValue::Kind;
  const auto is_alive = [=](Tally::Row row) { return std::isnan(row[column]) ? 1.0 : 0.0; };
  const auto lifetime = [=](Tally::Row row) { return std::fmin(row[column], final_time); };
  if (name == "survival") return PathValue{name, is_alive, {}, survival, column};
  if (name == "extinction_time") return PathValue{name, lifetime, {}, extinction_time, column};
  return std::nullopt;
}

}  // namespace

Quantities::Quantities(const Problem& problem) : problem_(problem) {
  const Settings& settings = problem.settings;
  for (const auto& [name, magnitude] : quantities_of(problem)) {
    values_.push_back(
        {name, column(names_.size()), magnitude, PathValue::Kind::quantity, names_.size()});
    names_.push_back(name);
  }
  STVF_ASSERT(names_[l2_sq] == "l2_sq" && names_[tv] == "tv");
  const std::string& target = settings.sampling.target;
  target_ = std::find(names_.begin(), names_.end(), target) - names_.begin();
  if (auto value = extinction_target(target, extinction(), settings.model.final_time)) {
    values_.push_back(std::move(*value));
  }
  if (target_ == values_.size()) {
    refuse("-mc_target: {} is not one of this run's quantities: {}, survival, extinction_time",
           excerpt(target), join(names_, ", "));
  }
  for (int k = 0; k <= settings.output.snapshots; ++k) {
    snapshot_steps_.push_back(
        int(std::llround(double(k) * settings.model.steps / settings.output.snapshots)));
  }
}

std::vector<double> Quantities::snapshot_times() const {
  std::vector<double> times;
  for (const int step : snapshot_steps_) times.push_back(problem_.settings.model.time(step));
  return times;
}

Tally::Quantity Quantities::on(Coupled path, const PathValue& value) const {
  return [of_path = value.of_path, start = in_row(0, path)](Tally::Row row) {
    return of_path(row.subspan(start));
  };
}

Tally::Quantity Quantities::change(Coupled from, Coupled to, const PathValue& value) const {
  return [of_path = value.of_path, from = in_row(0, from), to = in_row(0, to)](Tally::Row row) {
    return of_path(row.subspan(to)) - of_path(row.subspan(from));
  };
}

Tally::Quantity Quantities::term(std::size_t level, const PathValue& value) const {
  return level == 0 ? value.of_path : change(Coupled::coarse, Coupled::fine, value);
}

Member Quantities::member(int refinements, int steps) const {
  Member result{refinements, problem_.settings.model};
  result.model.steps = steps;
  if (problem_.settings.sampling.to_limit) {
    result.model.epsilon = std::ldexp(result.model.epsilon, -refinements);
  }
  return result;
}

Experiment Quantities::experiment(int level, LevelSteps steps,
                                  std::int64_t expected_samples) const {
  const Settings& settings = problem_.settings;
  Experiment result{
      .plan = {level, steps.fine, {}},
      .make_observer = [this](const Ensemble& ensemble) { return PathObserver(*this, ensemble); },
      .target_name = (level > 0 ? "change of " : "") + target().name,
      .target = term(level, target()),
      .expected_samples = expected_samples,
      .file_stem = stem_of_level(level),
      .label = settings.sampling.levels > 1 ? fmt::format("level {}", level) : ""};
  for (int refinements = level; refinements >= std::max(level - 1, 0); --refinements) {
    result.plan.members.push_back(
        member(refinements, refinements == level ? steps.fine : steps.coarse));
    result.shape.fields.insert(result.shape.fields.end(), snapshot_steps_.size(),
                               {refinements, settings.output.threshold ? 2U : 1U});
  }
  if (settings.sampling.to_limit && steps.fine > steps.coarse) {
    result.plan.members.push_back(member(level - 1, steps.fine));
  }
  result.shape.columns = result.plan.members.size() * width();
  result.shape.series = (settings.model.steps + 1) * width();
  return result;
}

// The key of the draws leaves out the mesh, so that one halving has the same noise on all meshes.
Experiment Quantities::experiment(Trial trial, std::int64_t expected_samples) const {
  constexpr int first_key = 100;  // beyond those of the levels, and of the pilot of a mesh
  const int steps = doubled(problem_.settings.model.steps, trial.halvings + 1);
  Experiment result = experiment(1, {}, expected_samples);
  result.plan = {first_key + trial.halvings,
                 steps,
                 {member(trial.mesh, steps), member(trial.mesh, steps / 2)}};
  // It is the limit's bias in time that counts, and a smaller epsilon comes nearer to it cheaply.
  // So epsilon is divided by 16, and by up to 4096 until flat parts decay within T/1000.
  const double prompt = problem_.settings.model.final_time / 1000 * problem_.lowest_eigenvalue();
  for (Member& path : result.plan.members) {
    double& epsilon = path.model.epsilon;
    if (!problem_.settings.sampling.to_limit) break;
    epsilon = std::clamp(prompt, epsilon / 4096, epsilon / 16);
  }
  result.shape = {.columns = 2 * width()};
  result.file_stem = fmt::format("trial{}x{}", trial.mesh, steps);
  result.label = fmt::format("trial of {} steps", steps);
  return result;
}

}  // namespace stvf
