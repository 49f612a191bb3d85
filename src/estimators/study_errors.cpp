#include "estimators/study_errors.hpp"

#include <cmath>
#include <optional>
#include <vector>

#include "base/error.hpp"
#include "data/sine_modes.hpp"
#include "estimators/exact_ball.hpp"
#include "fem/integrals.hpp"

namespace stvf {
namespace {

using Axis = StudySettings::Axis;
using enum StudyRecord::Column;

// The columns after those of the levels.
enum Memory { reference_extinction, last_inverse_growth, growth_integral, memory_columns };

/// The wavelengths halve from level to level.
int eigenfunction_count(const Domain& domain, int level) {
  const int doublings = domain.dim() * (level + 1);
  if (doublings > 16) {
    refuse("-study_levels: level {} would keep 2^{} eigenfunctions, above the limit of 2^16", level,
           doublings);
  }
  const SineModes modes(domain.bounds(), domain.dim(), 1 << doublings);
  for (int axis = 0; axis < domain.dim(); ++axis) {
    if (modes.most_waves(axis) >=
        std::ldexp(domain.settings().box[axis], domain.settings().refinements)) {
      refuse("-study_levels: the mesh is too coarse for the {} eigenfunctions of level {}",
             modes.count(), level);
    }
  }
  return modes.count();
}

Member level_of(const Problem& problem, int level) {
  const Axis axis = problem.settings.study.axis;
  const auto refines = [&](Axis one) { return axis == one || axis == Axis::joint; };
  Member member{refines(Axis::h) ? level : 0, problem.settings.model};
  if (refines(Axis::tau)) member.model.steps = doubled(member.model.steps, level);
  if (refines(Axis::epsilon)) member.model.epsilon = std::ldexp(member.model.epsilon, -level);
  if (axis == Axis::delta) member.model.delta = std::ldexp(member.model.delta, -level);
  if (axis == Axis::data) member.eigenfunctions = eigenfunction_count(problem.domain, level);
  return member;
}

Member reference_of(const Problem& problem) {
  const StudySettings& study = problem.settings.study;
  if (study.axis != Axis::delta && study.axis != Axis::data) {
    return level_of(problem, study.levels - 1 + study.gap);
  }
  Member limit{0, problem.settings.model};
  if (study.axis == Axis::delta) limit.model.delta = 0;
  return limit;
}

class ErrorObserver {
 public:
  explicit ErrorObserver(const Ensemble& ensemble)
      : ensemble_(ensemble),
        settings_(ensemble.problem().settings),
        levels_(settings_.study.levels) {
    if (settings_.study.against_ball) ball_.emplace(ensemble);
  }

  void operator()(Record& record) const {
    const Timed timed(Event::measure);
    if (ball_) {
      compare_with_ball(record);
    } else {
      compare_with_member(record);
    }
    for (std::size_t m = 0; m < ensemble_.size(); ++m) {
      if (ensemble_.is_on_time(m)) note_extinction(m, record);
    }
    if (ensemble_.ticks_done() == ensemble_.plan().ticks) compare_extinctions(record);
  }

 private:
  [[nodiscard]] double tick_length() const {
    return settings_.model.final_time / ensemble_.plan().ticks;
  }
  [[nodiscard]] std::size_t at(Memory column) const { return levels_ * per_level + column; }

  /// `mean` is over the tick that has just passed, and `last` is at its end.
  void note_error(std::size_t level, std::size_t lane, double mean, double last,
                  Record& record) const {
    double& integral = record.rows[lane][StudyRecord::index(level, error_sq)];
    integral = ensemble_.ticks_done() == 0 ? 0 : integral + tick_length() * mean;
    if (!ensemble_.is_on_time(level)) return;
    record.series[lane][StudyRecord::series_start(ensemble_.plan(), level) +
                        ensemble_[level].step()] = last;
  }

  void compare_with_member(Record& record) const {
    const Paths& reference = ensemble_[levels_];
    const Simd& simd = ensemble_.simd();
    for (std::size_t level = 0; level < levels_; ++level) {
      Consistent<Field> error = ensemble_.spaces().prolonged(
          ensemble_[level].x(), ensemble_.plan().members[level].refinements,
          ensemble_.plan().finest(), simd.lanes);
      for (std::size_t k = 0; k < error.size(); ++k) error[k] -= reference.x()[k];
      const PerLane<double> squared = norm_sq(reference.space(), simd, error);
      for (std::size_t l = 0; l < record.samples.size(); ++l) {
        note_error(level, l, squared[l], squared[l], record);
      }
      if (ensemble_.ticks_done() == 0 && settings_.study.axis == Axis::data) {
        note_data_bound(level, squared, record);
      }
    }
  }

  /// E|Z^i|^2 <= exp(sigma^2 T) (|Z^0|^2 + T lambda |g_h - g_{n,h}|^2), by Gronwall's lemma.
  void note_data_bound(std::size_t level, const PerLane<double>& initial_sq, Record& record) const {
    const Model& model = settings_.model;
    if (!settings_.noise.is_factor() || model.mass == Mass::lumped || model.is_masked) return;
    Consistent<Field> difference = ensemble_[level].g();
    for (std::size_t v = 0; v < difference.size(); ++v) difference[v] -= ensemble_[levels_].g()[v];
    const double pull =
        model.final_time * model.lambda * norm_sq(ensemble_[level].space(), Simd{}, difference)[0];
    const double growth = std::exp(std::pow(settings_.noise.sigma, 2) * model.final_time);
    for (std::size_t l = 0; l < record.samples.size(); ++l) {
      record.rows[l][StudyRecord::index(level, data_bound)] = growth * (initial_sq[l] + pull);
    }
  }

  /// Both integrals over time take the trapezoidal rule on the ticks.
  void compare_with_ball(Record& record) const {
    const double t = tick_length() * ensemble_.ticks_done();
    PerLane<double> before{};
    PerLane<double> now{};
    for (std::size_t l = 0; l < record.samples.size(); ++l) {
      std::vector<double>& row = record.rows[l];
      const double inverse = ball_->inverse_growth(t, ensemble_.w()[l]);
      double& last = row[at(last_inverse_growth)];
      double& integral = row[at(growth_integral)];
      before[l] = t == 0 ? 0 : ball_->value(last, integral);
      integral = t == 0 ? 0 : integral + tick_length() * (last + inverse) / 2;
      last = inverse;
      now[l] = ball_->value(last, integral);
      const bool is_extinct =
          std::abs(now[l]) <= settings_.output.extinction * std::abs(ball_->height());
      double& extinction = row[at(reference_extinction)];
      extinction = is_extinct ? std::fmin(extinction, t) : unknown;
    }
    for (std::size_t level = 0; level < levels_; ++level) {
      const ExactBall::Distance distance = ball_->distance(level);
      for (int l = 0; l < std::ssize(record.samples); ++l) {
        const double last = distance.squared(l, now[l]);
        note_error(level, l, (distance.squared(l, before[l]) + last) / 2, last, record);
      }
    }
  }

  void note_extinction(std::size_t member, Record& record) const {
    const Paths& paths = ensemble_[member];
    const PerLane<double> squared = norm_sq(paths.space(), ensemble_.simd(), paths.x());
    const std::size_t index =
        member < levels_ ? StudyRecord::index(member, extinction_time) : at(reference_extinction);
    for (std::size_t l = 0; l < record.samples.size(); ++l) {
      double& time = record.rows[l][index];
      time = paths.extinction_time(int(l), squared[l], settings_.output.extinction, time);
    }
  }

  void compare_extinctions(Record& record) const {
    const double end = settings_.model.final_time;
    for (std::vector<double>& row : record.rows) {
      for (std::size_t level = 0; level < levels_; ++level) {
        double& time = row[StudyRecord::index(level, extinction_time)];
        time = std::fmin(time, end);
        row[StudyRecord::index(level, extinction_error)] =
            std::abs(time - std::fmin(row[at(reference_extinction)], end));
      }
    }
  }

  const Ensemble& ensemble_;
  const Settings& settings_;
  std::size_t levels_;
  std::optional<ExactBall> ball_;
};

}  // namespace

std::size_t StudyRecord::series_start(const EnsemblePlan& plan, std::size_t level) {
  std::size_t start = 0;
  for (std::size_t l = 0; l < level; ++l) start += plan.members[l].model.steps + 1;
  return start;
}

Experiment study_experiment(const Problem& problem) {
  const StudySettings& study = problem.settings.study;
  EnsemblePlan plan;
  for (int level = 0; level < study.levels; ++level) {
    plan.members.push_back(level_of(problem, level));
  }
  if (!study.against_ball) plan.members.push_back(reference_of(problem));
  plan.ticks = doubled(plan.members.back().model.steps, study.against_ball ? study.gap : 0);
  return {.plan = plan,
          .shape = {std::size_t(study.levels) * per_level + memory_columns,
                    StudyRecord::series_start(plan, study.levels),
                    {}},
          .make_observer = [](const Ensemble& ensemble) { return ErrorObserver(ensemble); },
          .target_name = "last level's squared error",
          .target = column(StudyRecord::index(study.levels - 1, error_sq)),
          .expected_samples = problem.settings.sampling.samples};
}

}  // namespace stvf
