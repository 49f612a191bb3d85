#include "flow/resolution.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "base/error.hpp"
#include "fem/projection.hpp"
#include "fem/quadrature.hpp"
#include "flow/masked_g.hpp"
#include "noise/draws.hpp"

namespace stvf {
namespace {

/// What a mask hides of g need not be resolved.
Function visible_part(const Problem& problem, const Datum& datum, const Space& space) {
  Function f = datum.function(problem.domain, space.mesh(), space.comm());
  if (&datum != &problem.g || repair_of_g(problem) != Repair::on_mesh ||
      problem.mask.value().is(DataSource::Kind::field)) {
    return f;
  }
  return [f = std::move(f),
          mask = problem.mask.value().function(problem.domain, space.mesh(), space.comm())](
             const Point& point) { return mask(point) > 0 ? f(point) : 0; };
}

Resolution resolution_of(const Problem& problem, const Datum& datum, const Space& space,
                         int level) {
  if (datum.is(DataSource::Kind::field) || datum.is(DataSource::Kind::same_as_g) ||
      datum.is_constant()) {
    return {};
  }
  const Function f = visible_part(problem, datum, space);
  const double cells = problem.domain.uniform_size(level).cells;
  Additive<Field> load = load_vector(space, f, cells);
  const Additive<Field> squares = load_vector(
      space, [&](const Point& point) { return std::pow(f(point), 2); }, cells);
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
  return {norm_sq - of_means <= 0.15 * variance + 1e-6 * norm_sq,
          datum.is_mask() || norm_sq == 0 ? 0 : 1 - of_projection / norm_sq};
}

}  // namespace

Resolution resolution_of(const Problem& problem, const Space& space, int level) {
  Resolution all;
  for (const Datum* datum : problem.data()) {
    if (datum != &problem.x0 && !datum->is_mask() && !(datum == &problem.g && problem.uses_g())) {
      continue;
    }
    // A random x0 is looked at in three fixed draws, and the worst counts.
    const std::vector<int> variables = datum->random_variables();
    for (int draw = 0; draw < (variables.empty() ? 1 : 3); ++draw) {
      for (std::size_t k = 0; k < variables.size(); ++k) {
        const double u = std::array{0.47, 0.85, 0.18}.at((draw + k) % 3);
        datum->set_random_variable(variables[k],
                                   Expression::is_normal(variables[k]) ? to_normal(u) : u);
      }
      const Resolution own = concerning(
          datum->subject(), [&] { return resolution_of(problem, *datum, space, level); });
      all = {all.is_enough && own.is_enough, std::max(all.missed_share, own.missed_share)};
    }
  }
  return all;
}

}  // namespace stvf
