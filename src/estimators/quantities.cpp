#include "estimators/quantities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "fem/integrals.hpp"
#include "fem/probes.hpp"
#include "formats/time_series.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace stvf {
namespace {

bool has_w(const Settings& settings) {
  return settings.noise.space == NoiseSettings::Space::scalar;
}

std::size_t probe_count(const Problem& problem) {
  return problem.settings.output.probes.size() / problem.domain.dim();
}

/// Measures one member of an ensemble.
class Gauge {
 public:
  Gauge(const Ensemble& ensemble, std::size_t member)
      : ensemble_(ensemble),
        paths_(ensemble[member]),
        probes_(paths_.space(), ensemble.problem().settings.output.probes) {
    if (ensemble.problem().reference) set_reference(ensemble.data(member).reference());
  }

  /// Entry q * lanes + l is quantity q of lane l, in the order of Quantities::names.
  [[nodiscard]] std::vector<double> measure() const {
    const Timed timed(Event::measure);
    const Problem& problem = ensemble_.problem();
    const int lanes = ensemble_.simd().lanes;
    const Model& model = paths_.model();
    const Integrals of =
        integrals_of(paths_.space(), ensemble_.simd(), paths_.x(), paths_.g(), model.epsilon);
    PerLane<double> energy{};
    for (int l = 0; l < lanes; ++l) {
      energy[l] = of.smooth_tv[l] + model.lambda / 2 * of.misfit_sq[l];
    }

    std::vector<double> values;
    const auto append = [&](const PerLane<double>& part) {
      values.insert(values.end(), part.begin(), part.begin() + lanes);
    };
    for (const auto& part : {of.l2_sq, of.integral, of.tv, energy, of.misfit_sq}) append(part);
    if (has_w(problem.settings)) {
      append(ensemble_.comm().is_root() ? ensemble_.w() : PerLane<double>{});
    }
    const std::size_t first_probe = values.size();
    values.resize(first_probe + probe_count(problem) * lanes);
    probes_.add_values(paths_.x(), lanes, std::span(values).subspan(first_probe));
    if (problem.reference) append(mean_square_error());

    ensemble_.comm().sum_each(values);
    for (double& value : std::span(values).last(problem.reference ? lanes : 0)) {
      value = -10 * std::log10(std::max(value, 1e-30));
    }
    return values;
  }

 private:
  /// On a box all vertices count alike, as pixels do; on other meshes, by their share of the
  /// volume.
  void set_reference(std::vector<double> values) {
    const Space& space = paths_.space();
    reference_ = std::move(values);
    weights_ = space.hat_integrals();
    for (double& weight : weights_) weight /= space.facts().measure;
    if (!ensemble_.problem().settings.mesh.file.empty()) return;
    const std::vector<Halo::Role> roles = space.mesh().halo(space.comm()).roles(space.vertices());
    for (int v = 0; v < space.vertices(); ++v) {
      weights_[v] = roles[v] == Halo::Role::ghost ? 0 : 1 / double(space.facts().vertices);
    }
  }

  [[nodiscard]] PerLane<double> mean_square_error() const {
    return ensemble_.simd().run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
      return sum_over<Real>(int(weights_.size()), [&](int v) {
        const Real error = as<Real>(paths_.x())[v] - reference_[v];
        return error * error * weights_[v];
      });
    });
  }

  const Ensemble& ensemble_;
  const Paths& paths_;
  Probes probes_;
  std::vector<double> reference_, weights_;
};

class PathObserver {
 public:
  PathObserver(const Quantities& quantities, const Ensemble& ensemble)
      : quantities_(quantities), ensemble_(ensemble), settings_(ensemble.problem().settings) {
    for (std::size_t m = 0; m < ensemble.size(); ++m) gauges_.emplace_back(ensemble, m);
  }

  void operator()(Record& record) const {
    const int ticks_per_step = 1 << ensemble_.plan().level;
    const int step =
        ensemble_.ticks_done() % ticks_per_step == 0 ? ensemble_.ticks_done() / ticks_per_step : -1;
    const std::vector<int>& snapshots = quantities_.snapshot_steps();
    const auto snapshot = std::lower_bound(snapshots.begin(), snapshots.end(), step);
    for (std::size_t m = 0; m < ensemble_.size(); ++m) {
      if (ensemble_.is_on_time(m)) note_quantities(m, step, record);
      if (*snapshot == step) note_fields(m, int(snapshot - snapshots.begin()), record);
    }
  }

 private:
  void note_quantities(std::size_t member, int step, Record& record) const {
    const Paths& paths = ensemble_[member];
    const std::vector<double> values = gauges_[member].measure();
    const std::size_t width = quantities_.width();
    const double sign = member == 0 ? 1 : -1;
    for (std::size_t l = 0; l < record.samples.size(); ++l) {
      const std::span<double> row = std::span(record.rows[l]).subspan(member * width, width);
      for (std::size_t q = 0; q + 1 < width; ++q) row[q] = values[q * ensemble_.simd().lanes + l];
      if (!std::all_of(row.begin(), row.end() - 1,
                       [](double value) { return std::abs(value) < 1e150; })) {
        throw StepFailure(record.samples[l],
                          fmt::format("sample {} has grown too large for statistics in step {}",
                                      record.samples[l], paths.step()));
      }
      double& extinction = row.back();
      const double before = extinction;
      extinction = paths.extinction_time(int(l), row[0], settings_.output.extinction, before);
      if (std::isnan(extinction) && !std::isnan(before)) revive(member, before, record.series[l]);
      if (step < 0) continue;
      double* series = &record.series[l][step * width];
      for (std::size_t q = 0; q + 1 < width; ++q) series[q] += sign * row[q];
      series[width - 1] += std::isnan(extinction) ? sign : 0;
    }
  }

  /// A path that has grown again was alive at the steps at which it was taken for extinct.
  void revive(std::size_t member, double since, std::vector<double>& series) const {
    const Paths& paths = ensemble_[member];
    const int substeps = paths.model().steps / settings_.model.steps;
    for (int step = (paths.step() - 1) / substeps;
         step >= 0 && paths.model().time(step * substeps) >= since; --step) {
      series[(step + 1) * quantities_.width() - 1] += member == 0 ? 1 : -1;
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
      record.fields[member * count + snapshot].add(threshold ? with_indicator : x);

      if (ensemble_.plan().level > 0 ||
          record.samples[l] - settings_.sampling.first_sample >= settings_.output.paths) {
        continue;
      }
      const TimeSeries kept(settings_.output.folder / "paths" / std::to_string(record.samples[l]),
                            ensemble_.comm());
      kept.write_snapshot(snapshot, paths.space().mesh(), {{"X", x}});
      if (snapshot + 1 == int(count)) kept.write_index(quantities_.snapshot_times());
    }
  }

  const Quantities& quantities_;
  const Ensemble& ensemble_;
  const Settings& settings_;
  std::vector<Gauge> gauges_;
};

}  // namespace

Quantities::Quantities(const Problem& problem)
    : problem_(problem), names_{"l2_sq", "integral", "tv", "energy", "misfit_sq"} {
  const Settings& settings = problem.settings;
  if (has_w(settings)) names_.emplace_back("w");
  for (std::size_t p = 0; p < probe_count(problem); ++p) {
    names_.push_back(fmt::format("probe_{}", p));
  }
  if (problem.reference) names_.emplace_back("psnr");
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
  return [index, coarse = index + width()](Tally::Row row) { return row[index] - row[coarse]; };
}

Experiment Quantities::experiment(int level, std::int64_t expected_samples) const {
  const Settings& settings = problem_.settings;
  Experiment result{
      .plan = {level, doubled(settings.model.steps, level), {}},
      .make_observer = [this](const Ensemble& ensemble) { return PathObserver(*this, ensemble); },
      .target_name = (level > 0 ? "change of " : "") + names_[target_],
      .target = difference(level, target_),
      .expected_samples = expected_samples};
  for (int refinements = level; refinements >= std::max(level - 1, 0); --refinements) {
    Member& member = result.plan.members.emplace_back(Member{refinements, settings.model});
    member.model.steps <<= refinements;
    result.shape.fields.insert(result.shape.fields.end(), snapshot_steps_.size(),
                               {refinements, settings.output.threshold ? 2U : 1U});
  }
  result.shape.columns = result.plan.members.size() * width();
  result.shape.series = (settings.model.steps + 1) * width();
  return result;
}

}  // namespace stvf
