#include "flow/resolution.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "base/error.hpp"
#include "fem/quadrature.hpp"

namespace stvf {
namespace {

bool resolves(const Problem& problem, const Datum& datum, const Space& space, int level) {
  if (datum.is(DataSource::Kind::field) || datum.is(DataSource::Kind::same_as_g) ||
      datum.is_constant()) {
    return true;
  }
  for (const int variable : datum.random_variables()) datum.set_random_variable(variable, 0.5);
  const Function f = datum.function(problem.domain, space.mesh(), space.comm());
  const double cells = problem.domain.uniform_size(level).cells;
  Additive<Field> load = load_vector(space, f, cells);
  const Additive<Field> squares = load_vector(
      space, [&](const Point& point) { return std::pow(f(point), 2); }, cells);
  std::array sums{std::accumulate(load.begin(), load.end(), 0.0),
                  std::accumulate(squares.begin(), squares.end(), 0.0), 0.0};

  const Halo halo = space.mesh().halo(space.comm());
  Additive<Field> masses = space.hat_integrals();
  halo.sum(load.data());
  halo.sum(masses.data());
  for (int v = 0; v < space.vertices(); ++v) {
    sums[2] += space.hat_integrals()[v] * std::pow(load[v] / masses[v], 2);
  }
  space.comm().sum_each(sums);
  const auto [integral, norm_sq, kept] = sums;
  return norm_sq - kept <=
         0.15 * (norm_sq - integral * integral / space.facts().measure) + 1e-6 * norm_sq;
}

}  // namespace

bool resolves_data(const Problem& problem, const Space& space, int level) {
  const bool needs_g =
      problem.settings.model.lambda > 0 || problem.x0.is(DataSource::Kind::same_as_g);
  bool are_resolved = true;
  for (const Datum* datum : problem.data()) {
    if (datum != &problem.x0 && !datum->is_mask() && !(datum == &problem.g && needs_g)) continue;
    are_resolved &=
        concerning(datum->subject(), [&] { return resolves(problem, *datum, space, level); });
  }
  return are_resolved;
}

}  // namespace stvf
