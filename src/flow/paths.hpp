// A batch of sample paths of the scheme, on one mesh and with one time step.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "flow/forcing.hpp"
#include "noise/noise_term.hpp"
#include "solver/step_solver.hpp"

namespace stvf {

/// Reports a time step that could not be solved. All ranks of the group throw it together.
struct StepFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// All that the later steps of a batch depend on.
struct SavedPaths {
  /// This has X and b (see Paths::advance) of all lanes, for one vertex after the other.
  std::vector<double> vertex_data;
  /// These are counters, and the matrix of any factor. They change a result only within the
  /// tolerance, and are the same on all ranks of a group.
  std::vector<double> numbers;
};

/// Call `start`, then `resume` if the paths were saved, and then `advance` once for each time step.
/// All calls but the accessors are collective.
class Paths {
 public:
  Paths(const Space& space, const Simd& simd, const Model& model, const NoiseSettings& noise,
        const Randomness& randomness, Forcing forcing, Consistent<Field> mask = {},
        std::shared_ptr<Factoriser> factoriser = {});

  /// Starts from x0, which has the lanes interleaved.
  void start(const Consistent<Field>& x0);
  /// After `start`, jumps to what was saved after `step` steps.
  void resume(int step, const SavedPaths& saved);
  /// Takes one step of the scheme, from X to X'. With c = 1 + tau lambda, and A the term of the
  /// regularised total variation (solver/cell_kernels.hpp), the step for the paper's noise is
  ///
  ///     c M X' + tau A(X') = M b,     b = (1 + sigma dW) X + tau lambda g + tau f,
  ///
  /// where g and the source f are those at the end of the step. `batch` has the noise of each lane.
  /// `first_guess`, unless null, gets the usual guess, which owes nothing to the `aid`. Throws
  /// StepFailure if the solve fails.
  void advance(const Batch& batch, const StepAid& aid = {},
               Consistent<Field>* first_guess = nullptr);

  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] const Simd& simd() const { return simd_; }
  [[nodiscard]] StepSolver& solver() { return solver_; }
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const Forcing& forcing() const { return forcing_; }
  /// Returns g at the present time.
  [[nodiscard]] const Consistent<Field>& g() const { return present_->g; }
  /// Returns the mask, which is empty if there is none.
  [[nodiscard]] const Consistent<Field>& mask() const { return mask_; }
  [[nodiscard]] int step() const { return step_; }
  [[nodiscard]] const Consistent<Field>& x() const { return solver_.solution(); }
  /// Returns the time since which a lane's norm has stayed at or below `fraction` of the initial
  /// one, or NaN if it is above that. `norm_sq` is the present squared norm, and `before` is what
  /// this function returned after the last step.
  [[nodiscard]] double extinction_time(int lane, double norm_sq, double fraction,
                                       double before) const {
    return std::sqrt(norm_sq) <= fraction * initial_norm_[lane]
               ? std::fmin(before, model_.time(step_))
               : std::numeric_limits<double>::quiet_NaN();
  }
  [[nodiscard]] Iterations take_iterations() { return solver_.take_iterations(); }
  [[nodiscard]] std::string solver_description() const { return solver_.description(); }

  [[nodiscard]] SavedPaths saved() const;
  /// Returns the numbers that a vertex has in SavedPaths.
  [[nodiscard]] static std::size_t saved_width(int lanes) { return 2 * std::size_t(lanes); }

 private:
  /// Sets g and the source to their values after so many steps.
  void set_forcing(int steps);
  /// Sets the load and the first guess. `factors` has each lane's noise factor, such as 1 + sigma
  /// dW.
  void prepare_step(const PerLane<double>& factors, bool extrapolates);
  [[nodiscard]] StepSolver::SizeLimits size_limits() const;
  /// Under Neumann conditions a constant passes through the flow, and must not set the tolerance.
  [[nodiscard]] bool ignores_constants() const {
    return model_.boundary == Boundary::neumann && !model_.is_tolerance_per_step;
  }

  const Space& space_;
  Simd simd_;
  Model model_;
  Forcing forcing_;
  std::shared_ptr<const Forcing::Values> present_;
  Consistent<Field> mask_;
  /// Under a mask, this holds P g for each row (solver/masked_fidelity.hpp).
  std::vector<double> masked_load_;
  NoiseTerm noise_;
  StepSolver solver_;
  /// This is the function b of the last step; see `advance`.
  Consistent<Field> rhs_;
  PerLane<double> initial_norm_{};
  /// A contrast is the L2 distance of a function from its mean.
  PerLane<double> initial_contrast_{};
  /// g and the source can drive a path to about this contrast.
  double forced_contrast_ = 0;
  int step_ = 0;
};

}  // namespace stvf
