// How StepSolver works with guides: what it takes from them, and what it tells them of itself.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "flow/preconditioner_choice.hpp"
#include "flow/step_solver.hpp"

namespace stvf {

// An iteration with the factor costs a quarter of one of Newton's, and the first ten may bring
// little while flat parts settle. After that allowance it must gain 30% each time, on average.
bool StepSolver::hands_over_to_shared_factor() {
  constexpr double allowance = 30;
  constexpr double slowest = 0.7;
  PetscInt iteration = 0;
  check(SNESGetIterationNumber(snes_, &iteration));
  if (iteration == 0) anderson_.start(*guides_->factor, residuals_.weighted);
  return stopping_.slowest_progress() <= allowance * std::pow(slowest, iteration) &&
         linear_->hand_over_to(anderson_, stopping_.linear_goal());
}

std::vector<double> StepSolver::mean_newton_matrix() {
  matrix_.restart(u_, false);
  matrix_.assemble(u_.data(), slope_);
  std::vector<double> mean(space_.sparsity().slots());
  simd_.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const auto* values = as<ScalarOf<SolverReal>>(matrix_.values());
    for (double& entry : mean) {
      for (int l = 0; l < simd_.lanes; ++l) entry += double(*values++) / simd_.lanes;
    }
  });
  return mean;
}

// In a stiff step the slopes of a combination are too rough for the dual vector, so it starts from
// the nearest guide. Otherwise the slopes of the iterate itself are better.
void StepSolver::restart_dual_vector() {
  const bool is_stiff = stiffness_factor(model_) * space_.stiffness().mean > cholesky_stiffness;
  if (is_stiff) {
    trial_.resize(u_.size());
    guides_->fit.value().copy_solutions(nearest_guides_, simd_.lanes, trial_);
  }
  matrix_.restart(is_stiff ? trial_ : u_, false);
}

// After 18 iterations the allowance above asks for a factor of 20.
bool StepSolver::converges_with(const SharedFactor& factor, Consistent<Field> u) {
  const PerLane<double> first = residual_norms(u);
  LinearGoal goal;
  for (int l = 0; l < simd_.lanes; ++l) goal.reduction[l] = first[l] > 0 ? 0.05 : 0;
  anderson_.start(factor, first);
  Field step = simd_.field(space_.sparsity().rows);
  for (int iteration = 0; iteration < 18; ++iteration) {
    anderson_.step({r_.data(), step.size()}, step, goal);
    for (std::size_t k = 0; k < step.size(); ++k) u[k] -= step[k];
    const PerLane<double> norms = residual_norms(u);
    for (int l = 0; l < simd_.lanes; ++l) {
      if (norms[l] <= goal.reduction[l] * first[l]) goal.reduction[l] = 0;
    }
    if (std::ranges::max(goal.reduction) == 0) return true;
  }
  return false;
}

}  // namespace stvf
