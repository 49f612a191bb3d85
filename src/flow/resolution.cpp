#include "flow/resolution.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "base/error.hpp"
#include "base/text.hpp"
#include "fem/projection.hpp"
#include "fem/quadrature.hpp"
#include "flow/masked_g.hpp"
#include "noise/draws.hpp"

namespace stvf {
namespace {

/// A mesh may lose this share of a function's variance. It loses about that much of a plateau that
/// is several cells wide, and most of a feature that is thinner than one cell.
constexpr double most_lost_variance = 0.15;
/// A function is sampled at about this many times, so a shorter pulse than T/4096 can be missed.
constexpr int sampled_times = 4096;

/// A function of position that follows the time which was set last.
struct GivenFunction {
  std::string subject;
  Function f;
  std::function<void(double)> set_time;
  bool depends_on_time = false;
};

/// The part of g that a mask hides need not be resolved, so it counts as 0.
GivenFunction visible_part(const Problem& problem, const Datum& datum, const Space& space) {
  const auto function_of = [&](const Datum& of) {
    return of.function(problem.domain, space.mesh(), space.comm());
  };
  GivenFunction given{datum.subject(), function_of(datum),
                      [&datum](double time) { datum.set_time(time); }, datum.depends_on_time()};
  if (&datum == &problem.g && repair_of_g(problem) == Repair::on_mesh &&
      !problem.mask.value().is(DataSource::Kind::field)) {
    given.f = [f = std::move(given.f), mask = function_of(problem.mask.value())](const Point& at) {
      return mask(at) > 0 ? f(at) : 0;
    };
  }
  return given;
}

/// A weight may be undefined where a condition of its formula guards it. It counts as 0 there.
std::vector<GivenFunction> weights_in(const Formula& formula, Formula::Weights which) {
  std::vector<GivenFunction> weights;
  for (const int node : formula.weights(which)) {
    const auto time = std::make_shared<double>();
    const auto f = [&formula, node, time](const Point& point) {
      const double value = formula.value_of(node, point, *time);
      return std::abs(value) < largest_formula_value ? value : 0;
    };
    weights.push_back({formula.option(), f, [time](double now) { *time = now; },
                       formula.depends_on(node, {Variable::t})});
  }
  return weights;
}

Resolution resolution_of(const Function& f, const Space& space, double uniform_cells,
                         const Comm& peers) {
  Additive<Field> load = load_vector(space, f, uniform_cells, peers);
  const Additive<Field> squares = load_vector(
      space, [&](const Point& point) { return std::pow(f(point), 2); }, uniform_cells, peers);
  const Consistent<Field> projection = project(space, load);
  std::array sums{std::accumulate(load.begin(), load.end(), 0.0),
                  std::accumulate(squares.begin(), squares.end(), 0.0),
                  std::inner_product(load.begin(), load.end(), projection.begin(), 0.0), 0.0};

  const Halo halo = space.mesh().halo(space.comm());
  Additive<Field> masses = space.hat_integrals();
  halo.sum(load.data());
  halo.sum(masses.data());
  for (int v = 0; v < space.vertices(); ++v) {
    sums[3] += space.hat_integrals()[v] * std::pow(load[v] / masses[v], 2);
  }
  space.comm().sum_each(sums);
  const auto [integral, norm_sq, of_projection, of_means] = sums;
  const double variance = norm_sq - integral * integral / space.facts().measure;
  constexpr double quadrature_error = 1e-6;
  return {norm_sq - of_means <= most_lost_variance * variance + quadrature_error * norm_sq,
          norm_sq == 0 ? 0 : 1 - of_projection / norm_sq};
}

/// Judges functions on one mesh.
struct MeshJudge {
  /// A function that moves is judged at the ends of up to eight steps.
  [[nodiscard]] Resolution of(const GivenFunction& given) const {
    const Model& model = problem.settings.model;
    const int times = given.depends_on_time ? std::min(model.steps, 8) : 1;
    Resolution all;
    for (int k = 1; k <= times; ++k) {
      given.set_time(model.time(int(double(model.steps) * k / times)));
      all = all.with(concerning(
          given.subject, [&] { return resolution_of(given.f, space, uniform_cells, peers); }));
    }
    return all;
  }

  /// A random x0 is judged in three fixed draws: a middling, a high and a low one.
  [[nodiscard]] Resolution of(const Datum& datum) const {
    if (datum.is(DataSource::Kind::field) || datum.is(DataSource::Kind::same_as_g) ||
        datum.is_constant()) {
      return {};
    }
    const GivenFunction given =
        concerning(datum.subject(), [&] { return visible_part(problem, datum, space); });
    const std::vector<int> variables = datum.random_variables();
    Resolution all;
    for (int draw = 0; draw < (variables.empty() ? 1 : 3); ++draw) {
      for (std::size_t k = 0; k < variables.size(); ++k) {
        const double u = std::array{0.47, 0.85, 0.18}.at((draw + k) % 3);
        datum.set_random_variable(variables[k],
                                  Expression::is_normal(variables[k]) ? to_normal(u) : u);
      }
      all = all.with(of(given));
    }
    if (datum.is_mask()) all.missed_share = 0;
    return all;
  }

  [[nodiscard]] Resolution of(const Formula& formula, Formula::Weights which) const {
    Resolution all;
    for (const GivenFunction& weight : weights_in(formula, which)) all = all.with(of(weight));
    return all;
  }

  const Problem& problem;
  const Space& space;
  double uniform_cells;
  const Comm& peers;
};

/// How much a function changes within the time steps. Both are sums over some points of the mesh.
struct ChangeInTime {
  double within_steps = 0;  // This is the squared distance from the value at the end of the step.
  double variance = 0;

  /// The ratio is 4/N^2 for a linear function, and at least 1 for a pulse that no step meets.
  [[nodiscard]] bool is_resolved() const { return within_steps <= variance / 2; }
};

ChangeInTime change_in_time(const GivenFunction& given, const Space& space, double final_time,
                            int steps, double points) {
  const int parts = std::max(sampled_times / steps, 2);
  std::array<double, 2> sums{};
  const auto add_point = [&](const Point& point) {
    const auto at = [&](double step) {
      given.set_time(step * final_time / steps);
      return given.f(point);
    };
    const double last = at(steps);
    double sum = 0;
    for (int step = 1; step <= steps; ++step) {
      const double end = at(step);
      for (int k = 0; k < parts; ++k) {
        const double value = at(step - (k + 0.5) / parts);
        sums[0] += std::pow(value - end, 2);
        // The second term keeps round-off from counting as a change.
        sums[1] += std::pow(value - last, 2) + 1e-20 * value * value;
        sum += value - last;
      }
    }
    sums[1] -= sum * sum / (double(parts) * steps);
  };
  const Mesh& mesh = space.mesh();
  const std::size_t stride = std::size_t(double(space.facts().cells) / points) | 1;
  concerning(given.subject, [&] {
    space.comm().together([&] {
      for (std::size_t c = 0; c < mesh.cells.size(); c += stride) {
        add_point(mesh.simplex(mesh.cells[c]).centre());
      }
    });
  });
  space.comm().sum_each(sums);
  return {sums[0], sums[1]};
}

void check_resolution_in_time(const GivenFunction& given, const Space& space, const Model& model) {
  // A few hundred points usually show the change. More are tried only if they show none.
  double points = 512;
  const auto change_with = [&](int steps) {
    return change_in_time(given, space, model.final_time, steps, points);
  };
  ChangeInTime change = change_with(model.steps);
  if (change.within_steps == 0 && double(space.facts().cells) > points) {
    points *= 32;
    change = change_with(model.steps);
  }
  if (change.within_steps == 0) {
    refuse(
        "{} uses t, but does not change at the points and times that were tried, so the levels "
        "could agree while all miss its change; raise -stvf_steps above {} for a short pulse, "
        "refine the mesh for a narrow one, or write it without t",
        given.subject, std::max(sampled_times, model.steps));
  }
  if (change.is_resolved()) return;
  int enough = 2 * model.steps;
  while (enough < sampled_times && !change_with(enough).is_resolved()) enough *= 2;
  refuse(
      "{} changes so much within one of the {} that the levels could agree while all miss it; "
      "raise -stvf_steps to {} or more",
      given.subject, counted(model.steps, "step"), enough);
}

}  // namespace

Resolution Resolution::with(const Resolution& other) const {
  return {is_enough && other.is_enough, std::max(missed_share, other.missed_share)};
}

MeshResolution MeshResolution::of(const Problem& problem, const Space& space, int refinements,
                                  const Comm& peers) {
  const MeshJudge judge{problem, space, problem.domain.uniform_size(refinements).cells, peers};
  MeshResolution all{.of_g = judge.of(problem.g)};
  const auto add = [&](const Resolution& part) { all.of_solution = all.of_solution.with(part); };
  if (problem.uses_g()) add(all.of_g);
  for (const Datum* datum : problem.data()) {
    if (datum != &problem.g && !datum->is(DataSource::Role::reference)) add(judge.of(*datum));
  }
  if (problem.noise_coefficient) add(judge.of(*problem.noise_coefficient, Formula::Weights::all));
  // The integral of a quantity follows jumps through the cells, so those need no fine mesh.
  for (const Formula& quantity : problem.quantities) {
    all.of_quantities[&quantity] = judge.of(quantity, Formula::Weights::smooth);
  }
  return all;
}

// A quantity at T takes g and t at T exactly. Only an average over time depends on their course.
void check_resolution_in_time(const Problem& problem, const Space& space) {
  const Model& model = problem.settings.model;
  const bool has_averages = problem.settings.output.average_from.has_value();
  for (const Datum* datum : problem.data()) {
    const bool matters = datum != &problem.g || problem.uses_g() || has_averages;
    if (!matters || !datum->depends_on_time()) continue;
    check_resolution_in_time(visible_part(problem, *datum, space), space, model);
  }
  const auto check_weights = [&](const Formula& formula) {
    for (const GivenFunction& weight : weights_in(formula, Formula::Weights::all)) {
      if (weight.depends_on_time) check_resolution_in_time(weight, space, model);
    }
  };
  if (problem.noise_coefficient) check_weights(*problem.noise_coefficient);
  if (has_averages) std::ranges::for_each(problem.quantities, check_weights);
}

}  // namespace stvf
