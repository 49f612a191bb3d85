// When a lane's Newton iteration is done, and how well its next linear system must be solved.
//
// With D the lumped mass, |u - u_exact| <= sqrt(dim + 2) |R|_{D^-1} / (1 + tau lambda) in L2. A
// lane stops when that certificate is below the tolerance times the size of its data.
#pragma once

#include <optional>

#include "flow/linear_solver.hpp"

namespace stvf {

/// Of the present iterate, in each lane.
struct Progress {
  PerLane<double> residual{};        // |R|_{D^-1}
  PerLane<double> plain_residual{};  // the Euclidean norm, which PETSc's options speak of
  PerLane<double> step{};            // the lumped L2 norm of the last change
};

class Stopping {
 public:
  Stopping(const Space& space, const Model& model);

  /// -snes_rtol and -snes_atol also stop a lane; -ksp_rtol fixes the linear tolerance.
  void add_tolerances(double relative, double absolute, std::optional<double> linear);

  void start(int lanes, const PerLane<double>& size);
  void judge(const Progress& progress, int iteration);

  [[nodiscard]] bool is_active(int lane) const { return is_active_[lane]; }
  [[nodiscard]] int active_lanes() const;
  [[nodiscard]] LinearGoal linear_goal() const { return goal_; }
  /// The bound on the error, over the size.
  [[nodiscard]] double certificate(int lane) const;

 private:
  double tolerance_;
  double bound_factor_;  // from the residual to the error
  double round_off_;     // a bound on what it leaves of the certificate
  double relative_ = 0;
  double absolute_ = 0;
  std::optional<double> linear_;
  PerLane<double> size_{}, first_residual_{};
  PerLane<bool> is_active_{};
  LinearGoal goal_;
};

/// The largest diagonal of the stiffness term over that of the mass term, in units of
/// Space::Stiffness: reached where the solution is flat.
[[nodiscard]] inline double stiffness_factor(const Model& model) {
  return model.tau() * (1 / model.epsilon + model.delta) / model.damping();
}

}  // namespace stvf
