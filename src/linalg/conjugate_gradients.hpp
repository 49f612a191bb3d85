// Conjugate gradients on one or eight systems at once, with scalars for each lane. PETSc's own CG
// would share them between the lanes, which costs iterations. They are flexible: each direction is
// made conjugate to the last, so the preconditioner need not be linear.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>

#include "linalg/preconditioner.hpp"

namespace stvf {

/// What one solve is asked for, in each lane.
struct LinearGoal {
  PerLane<double> norm{};       // of the right-hand side, with the solver's weights
  PerLane<double> reduction{};  // of that norm; 0 for a lane that must not move
  PerLane<double>
      sufficient{};  // a weaker reduction, at which a lane keeps the batch waiting no longer
};

class ConjugateGradients {
 public:
  /// Gets the iteration and the norm of the residual over all lanes. False ends the solve.
  using Monitor = std::function<bool(int, double)>;

  ConjugateGradients(const Matrix& matrix, std::span<const double> norm_weights,
                     Preconditioner& preconditioner);

  /// Adds the solution to x. Both have the owned rows, with the lanes interleaved. Returns whether
  /// no lane was cut short by the monitor. Collective.
  bool solve(std::span<const double> b, std::span<double> x, const LinearGoal& goal,
             const Monitor& monitor);
  /// Since the last call, summed over the lanes.
  [[nodiscard]] std::int64_t take_iterations() { return std::exchange(iterations_, 0); }

 private:
  [[nodiscard]] PerLane<double> summed(PerLane<double> parts) const;
  void start(const double* b, const PerLane<double>& scale);
  /// Returns r.z, q.z and r.p, where p is the last direction and q = A p.
  [[nodiscard]] std::array<PerLane<double>, 3> products() const;
  PerLane<double> next_direction(const PerLane<double>& betas);
  PerLane<double> advance(const PerLane<double>& alphas, const PerLane<double>& scale,
                          double* solution);

  Matrix matrix_;
  const Sparsity& sparsity_;
  std::span<const double> norm_weights_;
  Preconditioner& preconditioner_;
  Additive<SolverArray> r_;  // zero in the rows that other ranks own
  Consistent<SolverArray> z_, p_, q_;
  std::int64_t iterations_ = 0;
};

}  // namespace stvf
