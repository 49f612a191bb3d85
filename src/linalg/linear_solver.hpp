// The linear solves inside SNES, by our method or by PETSc's.
#pragma once

#include <petscksp.h>

#include <cstdint>
#include <memory>
#include <string>

#include "fem/space.hpp"
#include "parallel/simd.hpp"

namespace stvf {

using MatHandle = Handle<Mat, MatDestroy>;

struct LinearProblem {
  const Space& space;
  Simd simd;
  const RoughArray& matrix;  // in edge form
  double stiffness;          // see Multigrid
};

/// What one solve is asked for, in each lane.
struct LinearGoal {
  PerLane<double> norm{};       // of the right-hand side, weighted by the inverse lumped mass
  PerLane<double> reduction{};  // of that norm; 0 for a lane that must not move
};

/// Gives a KSP its matrix, method and preconditioner. All calls are collective.
class LinearSolver {
 public:
  LinearSolver() = default;
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;
  virtual ~LinearSolver() = default;

  [[nodiscard]] virtual Mat matrix() const = 0;
  [[nodiscard]] virtual Mat matrix_to_factor() const { return matrix(); }
  /// Takes the matrix's new values, and the goal of the next solve.
  virtual void prepare(const LinearGoal& goal) = 0;
  /// Forgets what a preconditioner has learnt from earlier samples.
  virtual void forget() {}
  /// Since the last call, summed over the lanes.
  [[nodiscard]] virtual std::int64_t take_iterations() = 0;
  [[nodiscard]] virtual std::string description() const = 0;
};

/// The default: a shell matrix, multigrid, and conjugate gradients with scalars for each lane.
[[nodiscard]] std::unique_ptr<LinearSolver> lane_solver(KSP ksp, const LinearProblem& problem);
/// For PETSc's own methods, on one lane: an AIJ matrix, and our multigrid unless -pc_type is given.
[[nodiscard]] std::unique_ptr<LinearSolver> aij_solver(KSP ksp, const LinearProblem& problem);

/// Up to this stiffness floats resolve the mass term beside the stiffness term.
inline constexpr double single_precision_stiffness = 1e7;
/// From this stiffness on, a diagonal entry in doubles keeps few digits of the mass term.
inline constexpr double mass_hiding_stiffness = 1e10;

}  // namespace stvf
