#include "estimators/quantities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "estimators/path_observer.hpp"
#include "storage/archive_files.hpp"

namespace stvf {
namespace {

/// Returns the target "survival", or "extinction_time" cut off at T, or nothing for another name.
/// `column` holds the extinction time, which is NaN for a path that survives.
std::optional<PathValue> extinction_target(const std::string& name, std::size_t column,
                                           double final_time) {
  using enum PathValue::Kind;
  const auto is_alive = [=](Tally::Row row) { return std::isnan(row[column]) ? 1.0 : 0.0; };
  const auto lifetime = [=](Tally::Row row) { return std::fmin(row[column], final_time); };
  if (name == "survival") return PathValue{name, is_alive, {}, survival, column};
  if (name == "extinction_time") return PathValue{name, lifetime, {}, extinction_time, column};
  return std::nullopt;
}

/// A user's quantity must not take the name of another column in the tables of any level.
void refuse_clashes(const Problem& problem, const std::vector<std::string>& row) {
  std::vector<std::string> columns{"sample", "step", "t", "survival"};
  for (const std::string& name : row) columns.insert(columns.end(), {name, name + "_coarse"});
  for (const Formula& formula : problem.quantities) {
    const std::string name = quantity_named_by(formula.option().substr(1)).value();
    if (std::count(columns.begin(), columns.end(), name) == 1) continue;
    refuse("{}: the results have another column with the name {}; choose another", formula.option(),
           name);
  }
}

}  // namespace

Quantities::Quantities(const Problem& problem) : problem_(problem) {
  const Settings& settings = problem.settings;
  for (const auto& [name, magnitude, formula] : quantities_of(problem)) {
    const std::size_t index = values_.size();
    values_.push_back({name, column(index), magnitude, PathValue::Kind::quantity, index, formula});
    names_.row.push_back(name);
  }
  STVF_ASSERT(names_.row[l2_sq] == "l2_sq" && names_.row[tv] == "tv");
  names_.series = names_.row;
  names_.series.emplace_back("survival");
  names_.row.emplace_back("extinction_time");
  for (std::size_t q = 0; settings.output.average_from && q < extinction(); ++q) {
    PathValue average = values_[q];
    average.name += "_average";
    average.of_path = column(average_of(q));
    names_.row.push_back(average.name);
    values_.push_back(std::move(average));
  }
  refuse_clashes(problem, names_.row);

  const std::string& target = settings.sampling.target;
  if (auto value = extinction_target(target, extinction(), settings.model.final_time)) {
    values_.push_back(std::move(*value));
  }
  target_ = std::ranges::find(values_, target, &PathValue::name) - values_.begin();
  if (target_ == values_.size()) {
    refuse("-mc_target: {} is not one of this run's quantities: {}, survival{}", excerpt(target),
           join(names_.row, ", "),
           target.ends_with("_average") ? "; averages need -output_average" : "");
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

Experiment Quantities::experiment(int level, CoupledSteps steps) const {
  const Settings& settings = problem_.settings;
  Experiment result{
      .plan = {level, steps.fine, {}},
      .make_observer = [this](const Ensemble& ensemble) { return path_observer(*this, ensemble); },
      .target_name = (level > 0 ? "change of " : "") + target().name,
      .target = term(level, target()),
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
  result.shape.series = (settings.model.steps + 1) * names_.series.size();
  result.shape.names = names_;
  if (!problem_.quantities.empty()) {
    result.check_start = [](const Ensemble& ensemble) {
      static_cast<void>(QuantityEvaluator(ensemble, 0).evaluate());
    };
  }
  return result;
}

// The stream of draws does not depend on the mesh, so a halving has the same noise on all meshes.
Experiment Quantities::experiment(Trial trial) const {
  // The streams of the trials lie beyond those of the levels and that of the pilot of a mesh.
  constexpr int first_stream = 100;
  const int steps = doubled(problem_.settings.model.steps, trial.halvings + 1);
  Experiment result = experiment(1, {});
  result.plan = {first_stream + trial.halvings,
                 steps,
                 {member(trial.mesh, steps), member(trial.mesh, steps / 2)}};
  // With -mc_limit it is the limit equation's bias in time that counts, and a smaller epsilon comes
  // nearer to it cheaply. So epsilon is divided by at least 16, and by up to 4096 if flat parts
  // need that to decay within T/1000. The three numbers are heuristic: a smaller epsilon makes the
  // steps stiffer.
  const double for_quick_decay =
      problem_.settings.model.final_time / 1000 * problem_.lowest_eigenvalue();
  for (Member& path : result.plan.members) {
    double& epsilon = path.model.epsilon;
    if (!problem_.settings.sampling.to_limit) break;
    epsilon = std::clamp(for_quick_decay, epsilon / 4096, epsilon / 16);
  }
  result.shape = {.columns = 2 * width(), .names = names_};
  result.file_stem = fmt::format("trial{}x{}", trial.mesh, steps);
  result.label = fmt::format("trial of {} steps", steps);
  return result;
}

}  // namespace stvf
