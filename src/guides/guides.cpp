#include "guides/guides.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>

#include "base/error.hpp"
#include "fem/integrals.hpp"

namespace stvf {
namespace {

/// A step is easy if it takes no more Newton iterations than these. The limit is empirical.
constexpr double few_iterations = 3;

class FittedGuesser : public Guesser {
 public:
  /// If the batch consists of guides, `own` says which guide each lane has.
  FittedGuesser(const GuideFit& fit, const Simd& simd, const std::optional<PerLane<int>>& own)
      : fit_(fit),
        simd_(simd),
        is_exact_(own.has_value()),
        nearest_(own.value_or(PerLane<int>{})) {}

  void guess(const Additive<Field>& load, Consistent<Field>& u) override {
    if (is_exact_) return nearest_solution(u);
    nearest_ = fit_.guess(simd_, load, u);
  }
  void nearest_solution(Consistent<Field>& u) const override {
    fit_.copy_solutions(nearest_, simd_.lanes, u);
  }

 private:
  const GuideFit& fit_;
  Simd simd_;
  bool is_exact_;
  PerLane<int> nearest_;
};

std::optional<PerLane<int>> guides_among(const Batch& batch) {
  PerLane<int> guides{};
  for (std::size_t l = 0; l < batch.size(); ++l) {
    const std::int64_t guide = batch[l].number - first_guide;
    if (guide < 0 || guide >= guide_count) return std::nullopt;
    guides[l] = int(guide);
  }
  return guides;
}

}  // namespace

// The 4 kB for each vertex hold some 50 steps without factors, and are about three times the memory
// of the solver.
double guide_budget(double vertices) { return std::max(256e6, 4e3 * vertices); }

void Guides::rewind() {
  if (first_step_ > 0) *this = Guides(std::move(source_));
}

void Guides::advance(Paths& samples, const Batch& batch) {
  while (advance_towards(samples.step() + 1)) {
  }
  if (samples.step() >= step()) return samples.advance(batch);
  const Step& offer = steps_.at(samples.step() - first_step_);
  const std::optional<PerLane<int>> own = source_.are_samples ? guides_among(batch) : std::nullopt;
  FittedGuesser guesser(offer.fit, samples.simd(), own);
  samples.advance(batch, {own || offer.is_good_guess ? &guesser : nullptr, offer.factor.get()});
}

bool Guides::advance_towards(int steps) {
  if (has_ended_ || step() >= steps) return false;
  const Timed timed(Event::guides);
  const DefaultSolvers default_solvers;
  try {
    solve_next_step();
  } catch (const StepFailure&) {
    // The samples go on without guides, and report their own failures.
    has_ended_ = true;
  } catch (const InputError&) {
    // A formula is not finite on a guide, but it may be on all samples of the run.
    has_ended_ = true;
  }
  if (has_ended_) paths_.reset();
  return true;
}

void Guides::solve_next_step() {
  if (!paths_) paths_ = source_.start();
  Consistent<Field> usual_guess;
  paths_->advance(source_.batch, {}, &usual_guess);
  learn_from_step(usual_guess);
  // Guides may fail at first, since rough data can take a tenth of the path to lose the detail in
  // which the samples differ.
  const int steps = paths_->model().steps;
  const bool is_in_vain = 2 * course_.steps_without_help > step() + steps / 10.0;
  has_ended_ = step() == steps || is_in_vain || course_.bytes >= source_.budget;
}

void Guides::learn_from_step(const Consistent<Field>& usual_guess) {
  const Space& space = paths_->space();
  const Iterations iterations = paths_->take_iterations();
  const bool is_easy = double(iterations.newton) <= few_iterations * guide_count;
  GuideFit fit(space, paths_->simd(), paths_->solver().load(), paths_->x(),
               paths_->model().step_tolerance());
  const Consistent<Field> guess = fit.guesses_from_others(paths_->simd());
  const bool is_good_guess = is_better(guess, usual_guess, is_easy);
  std::shared_ptr<const SharedFactor> factor;
  // A step that has needed no iteration needs no factor.
  if (iterations.krylov > 0) {
    factor = factor_that_helps(is_good_guess ? guess : usual_guess, is_easy);
  }
  course_.bytes += GuideFit::bytes(space.comm().max(double(space.vertices())));
  course_.steps_without_help += int(!is_good_guess && !factor);
  steps_.push_back({std::move(fit), is_good_guess, std::move(factor)});
}

// In a hard step the residual says little, since the flux is bounded. There a guess must halve the
// error in L2. In an easy step it is the residual that the iterations must lower.
bool Guides::is_better(const Consistent<Field>& guess, const Consistent<Field>& usual_guess,
                       bool is_easy) const {
  const auto distances = [&](Consistent<Field> u) {
    if (is_easy) return paths_->solver().residual_norms(u);
    for (std::size_t k = 0; k < u.size(); ++k) u[k] -= paths_->x()[k];
    PerLane<double> norms = norm_sq(paths_->space(), paths_->simd(), u);
    for (double& norm : norms) norm = std::sqrt(norm);
    return norms;
  };
  const PerLane<double> usual = distances(usual_guess);
  const PerLane<double> guided = distances(guess);
  int wins = 0;
  for (int k = 0; k < guide_count; ++k) wins += int((is_easy ? 1 : 2) * guided[k] < usual[k]);
  return 2 * wins > guide_count;
}

// A factor is dear to make, so the wait before the next try doubles with each failure in a row.
std::shared_ptr<const SharedFactor> Guides::factor_that_helps(const Consistent<Field>& guess,
                                                              bool is_easy) {
  if (paths_->step() < course_.next_step_with_factor) return nullptr;
  StepSolver& solver = paths_->solver();
  std::shared_ptr<const SharedFactor> factor = solver.factor_at_solution();
  if (factor && (is_easy || solver.converges_with(*factor, guess))) {
    course_.failures_of_factor = 0;
    if (std::exchange(course_.last_factor, solver.factors_made()) != solver.factors_made()) {
      course_.bytes += double(factor->bytes());
    }
    return factor;
  }
  course_.next_step_with_factor = paths_->step() + std::exp2(course_.failures_of_factor++);
  return nullptr;
}

SavedPaths Guides::saved() const {
  if (step() == 0) return {};
  SavedPaths saved = paths_ ? paths_->saved() : SavedPaths{};
  const auto [without_help, bytes, failures, next_step, counted] = course_;
  saved.numbers.insert(saved.numbers.end(),
                       {double(step()), without_help, bytes, failures, next_step, counted});
  return saved;
}

void Guides::resume(const SavedPaths& saved) {
  constexpr std::size_t own_numbers = 6;
  if (step() > 0 || has_ended_ || saved.numbers.size() < own_numbers) return;
  const std::span own = std::span(saved.numbers).last(own_numbers);
  first_step_ = int(own[0]);
  course_ = {own[1], own[2], own[3], own[4], own[5]};
  has_ended_ = saved.numbers.size() == own_numbers;
  if (has_ended_) return;
  const DefaultSolvers default_solvers;
  paths_ = source_.start();
  paths_->resume(first_step_,
                 {saved.vertex_data, {saved.numbers.begin(), saved.numbers.end() - own_numbers}});
}

}  // namespace stvf
