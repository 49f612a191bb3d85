#include "flow/paths.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "base/error.hpp"
#include "fem/integrals.hpp"

namespace stvf {

Paths::Paths(const Space& space, const Simd& simd, const Model& model, const NoiseSettings& noise,
             const Randomness& randomness, Forcing forcing, Consistent<Field> mask,
             std::shared_ptr<Factoriser> factoriser)
    : space_(space),
      simd_(simd),
      model_(model),
      forcing_(std::move(forcing)),
      mask_(std::move(mask)),
      noise_(space, simd, model, noise, randomness),
      solver_(space, simd, model, mask_, std::move(factoriser)),
      rhs_(simd.field(space.vertices())) {
  set_forcing(0);
}

void Paths::set_forcing(int steps) {
  if (present_ && forcing_.is_steady()) return;
  present_ = forcing_.after(steps);
  if (const std::optional<MaskedFidelity>& fidelity = solver_.fidelity()) {
    masked_load_.resize(space_.sparsity().rows);
    space_.sparsity().multiply(fidelity->matrix.data(), g().data(), masked_load_.data());
  }
  if (!ignores_constants()) return;
  forced_contrast_ =
      std::min(model_.lambda * model_.final_time, 1.0) * distance_from_mean(space_, Simd{}, g())[0];
  // The total variation may hold a source back for good, so only one step of it counts.
  if (const auto& source = present_->source) {
    forced_contrast_ =
        std::max(forced_contrast_, model_.tau() * distance_from_mean(space_, Simd{}, *source)[0]);
  }
}

void Paths::start(const Consistent<Field>& x0) {
  STVF_ASSERT(x0.size() == rhs_.size());
  std::copy(x0.begin(), x0.end(), solver_.solution().begin());
  solver_.resume({});
  step_ = 0;
  set_forcing(0);
  initial_norm_ = norm_sq(space_, simd_, x0);
  for (double& norm : initial_norm_) norm = std::sqrt(norm);
  if (ignores_constants()) initial_contrast_ = distance_from_mean(space_, simd_, x0);
}

// The tolerance is relative to a size, which stays above a millionth of the initial norm. So a path
// that has died out costs few iterations. Under Neumann conditions the size is at most the path's
// contrast, or that of x0 or of the forcing if those are greater. So a path that has become flat
// costs few too.
StepSolver::SizeLimits Paths::size_limits() const {
  StepSolver::SizeLimits limits{initial_norm_};
  for (double& size : limits.least) size *= 1e-6;
  if (!ignores_constants()) return limits;
  PerLane<double>& most = limits.most.emplace(distance_from_mean(space_, simd_, x()));
  for (int l = 0; l < max_lanes; ++l) {
    most[l] = std::max({most[l], initial_contrast_[l], forced_contrast_});
  }
  return limits;
}

// With the noise factor f, the function b changes by (f - 1) X + d from the last step to this,
// where d is what the last step did beyond its noise. If the flux stays as it was, X changes by
// that over c. This guess is flat wherever X is, and saves a Newton iteration or more once the
// drift has settled. Unless it `extrapolates`, the guess leaves out d.
void Paths::prepare_step(const PerLane<double>& factors, bool extrapolates) {
  simd_.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const Sparsity& sparsity = space_.sparsity();
    const Real f = from_lanes<Real>(factors);
    const double* mass = solver_.mass().data();
    const double fidelity = model_.uniform_fidelity();
    const double inverse_c = 1 / model_.mass_factor();
    const std::optional<MaskedFidelity>& masked = solver_.fidelity();
    const double tau = model_.tau();
    const double* datum = g().data();
    const double* source = present_->source ? present_->source->data() : nullptr;
    Real* u = as<Real>(solver_.solution());
    Real* rhs = as<Real>(rhs_);
    Real* load = as<Real>(solver_.load());
    for (int i = 0; i < sparsity.rows; ++i) {
      Real next = f * u[i] + fidelity * datum[i];
      if (source != nullptr) next += tau * source[i];
      u[i] += (masked ? 1 / masked->mass_factor[i] : inverse_c) *
              (extrapolates ? next - rhs[i] : (f - 1) * u[i]);
      rhs[i] = next;
      sparsity.multiply_row(i, mass, rhs, load);
      if (masked) load[i] += masked_load_[i];
    }
  });
}

void Paths::advance(const Batch& batch, const StepAid& aid, Consistent<Field>* first_guess) {
  STVF_ASSERT(step_ < model_.steps && std::ssize(batch) <= simd_.lanes);
  // The guess repeats the last drift only after this heuristic number of steps, in which rough data
  // lose their detail. It never does under other noises than the paper's, which leave no smooth
  // drift.
  constexpr int initial_layer = 8;
  set_forcing(step_ + 1);
  solver_.begin_step(step_ == 0);
  prepare_step(noise_.factor(batch, step_), step_ >= initial_layer && noise_.is_factor());
  noise_.add_load(batch, step_, solver_.previous(), g(), solver_.load());

  if (first_guess != nullptr) *first_guess = x();
  if (const auto failure = solver_.solve(int(batch.size()), size_limits(), aid)) {
    const std::int64_t sample = batch.at(failure->lane).number;
    throw StepFailure(fmt::format("sample {} failed in step {} of {}: {}", sample, step_ + 1,
                                  model_.steps, failure->cause));
  }
  ++step_;
}

SavedPaths Paths::saved() const {
  std::vector<double> state;
  state.reserve(2 * rhs_.size());
  for (auto at = std::ptrdiff_t{0}; at < std::ssize(rhs_); at += simd_.lanes) {
    for (const Field* part : {&x(), &rhs_}) {
      state.insert(state.end(), part->begin() + at, part->begin() + at + simd_.lanes);
    }
  }
  return {std::move(state), solver_.state()};
}

void Paths::resume(int step, const SavedPaths& saved) {
  const std::vector<double>& state = saved.vertex_data;
  STVF_ASSERT(state.size() == 2 * rhs_.size() && step <= model_.steps);
  solver_.resume(saved.numbers);
  step_ = step;
  set_forcing(step);
  for (std::size_t at = 0; at < rhs_.size(); at += simd_.lanes) {
    std::copy_n(&state[2 * at], simd_.lanes, &solver_.solution()[at]);
    std::copy_n(&state[2 * at + simd_.lanes], simd_.lanes, &rhs_[at]);
  }
}

}  // namespace stvf
