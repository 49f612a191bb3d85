#include "flow/stopping.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stvf {

Stopping::Stopping(const Space& space, const Model& model)
    : tolerance_(model.tolerance),
      bound_factor_(std::sqrt(space.dim() + 2) / model.damping()),
      round_off_(1e-14 * (1 + stiffness_factor(model) * space.stiffness().most)) {}

void Stopping::add_tolerances(double relative, double absolute, std::optional<double> linear) {
  relative_ = relative;
  absolute_ = absolute;
  linear_ = linear;
}

void Stopping::start(int lanes, const PerLane<double>& size) {
  size_ = size;
  for (int l = 0; l < max_lanes; ++l) is_active_[l] = l < lanes;
}

void Stopping::judge(const Progress& progress, int iteration) {
  if (iteration == 0) first_residual_ = progress.plain_residual;
  const PerLane<double> before = std::exchange(goal_.norm, progress.residual);
  for (int l = 0; l < max_lanes; ++l) {
    const double bound = bound_factor_ * progress.residual[l];
    const double allowed = tolerance_ * size_[l];
    // Where round-off in u keeps the certificate from falling, the Newton step measures the error.
    const bool is_at_floor = iteration > 0 && bound <= round_off_ * size_[l] &&
                             progress.residual[l] > before[l] / 2 &&
                             progress.step[l] <= std::max(tolerance_, 1e-14) * size_[l];
    const bool satisfies_user =
        progress.plain_residual[l] < std::max(absolute_, relative_ * first_residual_[l]);
    if (bound <= allowed || is_at_floor || satisfies_user) is_active_[l] = false;

    // A loose solve serves while Newton is far off. Once the goal is in reach, aim just past it.
    const double to_goal = 0.5 * allowed / bound;
    const double reduction = linear_.value_or(to_goal > 1e-3 ? std::min(to_goal, 0.3) : 3e-2);
    goal_.reduction[l] = is_active_[l] ? std::max(reduction, 1e-30) : 0;
  }
}

int Stopping::active_lanes() const {
  return int(std::count(is_active_.begin(), is_active_.end(), true));
}

double Stopping::certificate(int lane) const {
  return bound_factor_ * goal_.norm[lane] / size_[lane];
}

}  // namespace stvf
