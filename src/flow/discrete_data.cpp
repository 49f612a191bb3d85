#include "flow/discrete_data.hpp"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

#include "base/error.hpp"
#include "data/sine_modes.hpp"
#include "fem/projection.hpp"
#include "fem/quadrature.hpp"
#include "flow/masked_g.hpp"

namespace stvf {
namespace {

using Kind = DataSource::Kind;

void check_points(const Datum& datum, const Space& space) {
  if (datum.is(Kind::field) && datum.field_points() > space.facts().vertices) {
    refuse("it is not on the run's mesh: it has {} points, and the mesh {}", datum.field_points(),
           space.facts().vertices);
  }
}

}  // namespace

DiscreteData::DiscreteData(const Problem& problem, const NestedSpaces& spaces, int refinements,
                           Comm peers)
    : problem_(problem), spaces_(spaces), refinements_(refinements), peers_(std::move(peers)) {
  const Timed timed(Event::data);
  const Settings& settings = problem.settings;
  if (problem.mask) mask_ = given_mask_ = weights(*problem.mask);
  g_ = g_without_noise(0);
  if (problem.source && !problem.source->depends_on_time()) source_ = source_at(0);
  if (problem.known_pixels) {
    const Consistent<Field> known = weights(*problem.known_pixels);
    mask_.resize(known.size(), 1);
    for (std::size_t v = 0; v < known.size(); ++v) mask_[v] *= known[v];
  }
  const bool is_same_expression =
      repair_of_g(problem) != Repair::on_mesh && problem.x0.is(Kind::expression) &&
      problem.g.is(Kind::expression) && problem.x0.source().text == settings.g.text;
  if (is_same_expression) x0_ = g_;
  g_ = with_noise_of_g(std::move(g_));
  if (problem.x0.is(Kind::same_as_g)) {
    x0_ = g_;
  } else if (!is_same_expression && problem.x0.random_variables().empty()) {
    x0_ = discretised(problem.x0);
  }
  peers_ = Comm::self();
}

Consistent<Field> DiscreteData::g_without_noise(double time) const {
  problem_.g.set_time(time);
  if (repair_of_g(problem_) != Repair::on_mesh) return discretised(problem_.g);
  return concerning(problem_.g.subject(), [&] {
    check_points(problem_.g, spaces_[0]);
    return repaired_g(problem_, spaces_, refinements_, given_mask_);
  });
}

Consistent<Field> DiscreteData::with_noise_of_g(Consistent<Field> g) const {
  const Settings& settings = problem_.settings;
  add_vertex_noise(settings.g.noise, {settings.sampling.seed, Purpose::g_noise}, g);
  return g;
}

Consistent<Field> DiscreteData::source_at(double time) const {
  problem_.source.value().set_time(time);
  return discretised(problem_.source.value());
}

// No step takes the source at t = 0, where it may be singular. Step 0 gets that of step 1, which
// refuses a bad formula before the run begins.
Forcing DiscreteData::forcing(const Model& model, int eigenfunctions) const {
  const Space& space = spaces_[refinements_];
  const auto of_step = [this, &space, model, eigenfunctions](int step) {
    const Timed timed(Event::data);
    const bool g_has_moved = step > 0 && problem_.g.depends_on_time();
    const bool source_moves = problem_.source && problem_.source->depends_on_time();
    Forcing::Values values{g_has_moved ? with_noise_of_g(g_without_noise(model.time(step))) : g_,
                           source_moves ? source_at(model.time(std::max(step, 1))) : source_};
    cut_to_eigenfunctions(space, eigenfunctions, values.g, 1);
    return values;
  };
  if (!problem_.has_time_dependent_data()) return Forcing(of_step(0));
  const double bytes = bytes_of_forcing(problem_, space.comm().max(double(space.vertices())));
  return {of_step, std::size_t(Forcing::budget / bytes)};
}

double bytes_of_forcing(const Problem& problem, double vertices) {
  // This is a rough allowance for the map's node, the shared pointer and the vectors' headers.
  constexpr double bookkeeping = 300;
  return bookkeeping + sizeof(double) * vertices * (problem.source ? 2 : 1);
}

Consistent<Field> DiscreteData::discretised(const Datum& datum, bool as_element) const {
  return concerning(datum.subject(), [&] {
    const int own = datum.is(Kind::field) ? 0 : refinements_;
    const Space& space = spaces_[own];
    const Function f = datum.function(problem_.domain, space.mesh(), space.comm());
    check_points(datum, space);
    const int free = as_element ? space.sparsity().rows : space.vertices();
    if (!as_element || !datum.source().project || datum.is(Kind::field)) {
      return spaces_.prolonged(interpolate(space, f, free), own, refinements_);
    }
    if (!datum.is_constant()) {
      return project(space, load_vector(space, f, problem_.domain.uniform_size(own).cells, peers_));
    }
    const double constant = f({});
    if (constant == 0) return Consistent<Field>(space.vertices());
    Additive<Field> load = space.hat_integrals();
    for (double& entry : load) entry *= constant;
    return project(space, load);
  });
}

Consistent<Field> DiscreteData::weights(const Datum& mask) const {
  Consistent<Field> values = discretised(mask, false);
  spaces_[refinements_].comm().together([&] {
    for (double& weight : values) {
      if (weight < -1e-9 || weight > 1 + 1e-9) {
        refuse("{}: it has the weight {:g}; weights must lie in [0, 1]", mask.subject(), weight);
      }
      weight = std::clamp(weight, 0.0, 1.0);
    }
  });
  return values;
}

void DiscreteData::add_vertex_noise(double amplitude, const Draws& draws,
                                    Consistent<Field>& values) const {
  if (amplitude == 0) return;
  const Space& space = spaces_[0];
  Consistent<Field> noise(space.vertices());
  for (int v = 0; v < space.sparsity().rows; ++v) {
    noise[v] = amplitude * (2 * draws.uniform(space.mesh().vertices[v].id) - 1);
  }
  noise = spaces_.prolonged(std::move(noise), 0, refinements_);
  for (std::size_t v = 0; v < values.size(); ++v) values[v] += noise[v];
}

// On a box the modes' vertex values are orthonormal under the lumped mass, so with all of them
// this gives the function back.
void cut_to_eigenfunctions(const Space& space, int count, std::span<double> values,
                           std::size_t lanes) {
  if (count == 0) return;
  const SineModes modes(space.facts().bounds, space.dim(), count);
  std::vector<double> coefficients(count * lanes);
  for (int v = 0; v < space.sparsity().rows; ++v) {
    const std::vector<double> e = modes(space.mesh().vertices[v].point);
    for (std::size_t l = 0; l < lanes; ++l) {
      const double weight = space.hat_integrals()[v] * values[v * lanes + l];
      for (int k = 0; k < count; ++k) coefficients[l * count + k] += weight * e[k];
    }
  }
  space.comm().sum_each(coefficients);
  for (int v = 0; v < space.sparsity().rows; ++v) {
    const std::vector<double> e = modes(space.mesh().vertices[v].point);
    for (std::size_t l = 0; l < lanes; ++l) {
      values[v * lanes + l] = std::inner_product(e.begin(), e.end(), &coefficients[l * count], 0.0);
    }
  }
}

Consistent<Field> DiscreteData::x0(const Batch& batch, const Randomness& randomness,
                                   const Simd& simd) const {
  const Timed timed(Event::data);
  const std::vector<int> variables = problem_.x0.random_variables();
  const double amplitude = problem_.settings.x0.noise;
  Consistent<Field> field(simd.field(spaces_[refinements_].vertices()));
  Consistent<Field> values;
  for (std::size_t l = 0; l < batch.size(); ++l) {
    if (l == 0 || !variables.empty() || amplitude > 0) {
      for (std::size_t k = 0; k < variables.size(); ++k) {
        problem_.x0.set_random_variable(variables[k], batch[l].variables[k]);
      }
      values = variables.empty() ? x0_ : discretised(problem_.x0);
      add_vertex_noise(amplitude, randomness.draws(Purpose::x0_noise, batch[l].number), values);
    }
    for (std::size_t v = 0; v < values.size(); ++v) field[v * simd.lanes + l] = values[v];
  }
  return field;
}

Consistent<Field> DiscreteData::reference() const {
  const Datum& datum = problem_.reference.value();
  return discretised(datum.is(Kind::same_as_g) ? problem_.g : datum, false);
}

}  // namespace stvf
