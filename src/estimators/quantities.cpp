#include "estimators/quantities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "estimators/quantity_table.hpp"
#include "formats/time_series.hpp"
#include "mesh/grid.hpp"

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
    const int step =
        ensemble_.ticks_done() % ticks_per_step == 0 ? ensemble_.ticks_done() / ticks_per_step : -1;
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
      if (!std::isnan(before) && path != Coupled::between) revive(path, before, series);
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

}  // namespace

Quantities::Quantities(const Problem& problem)
    : problem_(problem), names_(quantity_names(problem)) {
  const Settings& settings = problem.settings;
  STVF_ASSERT(names_[l2_sq] == "l2_sq");
  target_ = std::find(names_.begin(), names_.end(), settings.sampling.target) - names_.begin();
  if (target_ == names_.size()) {
    refuse("-mc_target: {} is not one of this run's quantities: {}",
           excerpt(settings.sampling.target), join(names_, ", "));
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

Tally::Quantity Quantities::difference(int level, std::size_t index) const {
  if (level == 0) return column(index);
  return [index, coarse = in_row(index, Coupled::coarse)](Tally::Row row) {
    return row[index] - row[coarse];
  };
}

Tally::Quantity Quantities::change(Coupled from, Coupled to) const {
  return [from = in_row(target_, from), to = in_row(target_, to)](Tally::Row row) {
    return row[to] - row[from];
  };
}

Experiment Quantities::experiment(int level, LevelSteps steps,
                                  std::int64_t expected_samples) const {
  const Settings& settings = problem_.settings;
  Experiment result{
      .plan = {level, steps.fine, {}},
      .make_observer = [this](const Ensemble& ensemble) { return PathObserver(*this, ensemble); },
      .target_name = (level > 0 ? "change of " : "") + names_[target_],
      .target = difference(level, target_),
      .expected_samples = expected_samples};
  for (int refinements = level; refinements >= std::max(level - 1, 0); --refinements) {
    Member& member = result.plan.members.emplace_back(Member{refinements, settings.model});
    member.model.steps = refinements == level ? steps.fine : steps.coarse;
    if (settings.sampling.to_limit) {
      member.model.epsilon = std::ldexp(member.model.epsilon, -refinements);
    }
    result.shape.fields.insert(result.shape.fields.end(), snapshot_steps_.size(),
                               {refinements, settings.output.threshold ? 2U : 1U});
  }
  if (settings.sampling.to_limit && steps.fine > steps.coarse) {
    Member between = result.plan.members.back();
    between.model.steps = steps.fine;
    result.plan.members.push_back(between);
  }
  result.shape.columns = result.plan.members.size() * width();
  result.shape.series = (settings.model.steps + 1) * width();
  return result;
}

}  // namespace stvf
