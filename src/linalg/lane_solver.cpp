// The default linear solver. It hands our conjugate gradients to SNES as a KSP, so that PETSc's
// monitors and iteration limits work with them.
//
// A KSP type of our own would need PETSc's private headers. Instead the KSP is Richardson's method,
// which leaves the whole solve to a shell preconditioner that offers PCApplyRichardson, and reports
// that solve's iterations and outcome.
#include <petscksp.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "linalg/linear_solver.hpp"

namespace stvf {
namespace {

/// Aggregates are kept while a solve takes at most this many iterations more than their first solve
/// did. The value is a heuristic: choosing new aggregates costs as much as four iterations.
constexpr int tolerated_extra_iterations = 1;

class LaneSolver : public LinearSolver {
 public:
  LaneSolver(KSP ksp, const LinearProblem& problem)
      : ksp_(ksp),
        preconditioner_(*problem.preconditioner),
        cg_(problem.matrix, problem.norm_weights, preconditioner_) {
    const PetscInt size = PetscInt{problem.matrix.sparsity.owned} * problem.matrix.simd.lanes;
    check(MatCreateShell(problem.matrix.comm().get(), size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                         nullptr, matrix_.out()));
    // Richardson's method would allocate two work vectors, which the shell does not use.
    const auto create_empty = +[](Mat matrix, Vec* right, Vec* left) {
      return callback([&] {
        for (Vec* vector : {right, left}) {
          if (vector != nullptr) {
            check(VecCreateMPI(PetscObjectComm(PetscObject(matrix)), 0, 0, vector));
          }
        }
      });
    };
    check(MatShellSetOperation(matrix_, MATOP_CREATE_VECS,
                               reinterpret_cast<void (*)()>(create_empty)));
    check(KSPSetType(ksp, KSPRICHARDSON));
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetContext(pc, this));
    check(PCShellSetApplyRichardson(pc, on_solve));
    check(PCShellSetName(pc, ("CG with " + preconditioner_.description()).c_str()));
  }

  [[nodiscard]] Mat matrix() const override { return matrix_; }

  // With a monitor, Richardson's method would do the iterations itself. So a second KSP, which
  // solves nothing, holds the monitors.
  void follow_options() override {
    check(KSPCreate(PetscObjectComm(PetscObject(ksp_)), monitors_.out()));
    check(PetscObjectIncrementTabLevel(PetscObject(KSP(monitors_)), PetscObject(ksp_), 0));
    check(KSPSetType(monitors_, KSPCG));
    check(KSPSetFromOptions(monitors_));
    check(KSPMonitorCancel(ksp_));
    check(KSPGetTolerances(ksp_, nullptr, nullptr, nullptr, &most_iterations_));
    check(KSPSetTolerances(ksp_, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                           std::max<PetscInt>(most_iterations_, 1)));
    check(KSPSetOperators(ksp_, matrix_, matrix_));
    check(KSPSetUp(ksp_));
  }

  void prepare(const LinearGoal& goal) override {
    const Timed timed(Event::multigrid);
    goal_ = goal;
    PerLane<bool> lanes{};
    for (int l = 0; l < max_lanes; ++l) lanes[l] = goal.reduction[l] > 0;
    const bool keeps_structure =
        first_iterations_ && last_iterations_ <= *first_iterations_ + tolerated_extra_iterations;
    if (!keeps_structure) first_iterations_.reset();
    preconditioner_.update({lanes, keeps_structure});
  }

  bool reuse_matrix(const LinearGoal& goal) override {
    goal_ = goal;
    return true;
  }

  void begin_step() override { first_iterations_.reset(); }

  std::int64_t take_iterations() override { return cg_.take_iterations(); }
  [[nodiscard]] std::string description() const override {
    return "CG with " + preconditioner_.description();
  }

 private:
  struct Outcome {
    PetscInt iterations = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITS;
  };

  static PetscErrorCode on_solve(PC pc, Vec b, Vec x, Vec /*work*/, PetscReal /*rtol*/,
                                 PetscReal /*atol*/, PetscReal /*dtol*/, PetscInt /*most*/,
                                 PetscBool /*is_zero*/, PetscInt* iterations,
                                 PCRichardsonConvergedReason* reason) {
    return callback([&] {
      const Outcome outcome = context_of<LaneSolver>(PCShellGetContext, pc).solve(b, x);
      *iterations = outcome.iterations;
      *reason = PCRichardsonConvergedReason(outcome.reason);  // PETSc casts it back.
    });
  }

  /// Relies on KSPSolve having set the solution to 0.
  Outcome solve(Vec right, Vec solution) {
    const VecEntries<const double> b(right);
    const VecEntries<double> x(solution);
    const bool is_solved = cg_.solve(b, x, goal_, [&](int iteration, double norm) {
      last_iterations_ = iteration;
      check(KSPMonitor(monitors_, iteration, norm));
      return iteration < most_iterations_;
    });
    if (!first_iterations_) first_iterations_ = last_iterations_;
    return {last_iterations_, is_solved ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS};
  }

  KSP ksp_;
  Handle<KSP, KSPDestroy> monitors_;
  PetscInt most_iterations_ = 0;
  Preconditioner& preconditioner_;
  ConjugateGradients cg_;
  MatHandle matrix_;
  LinearGoal goal_;
  /// The first solve with the present aggregates took this many iterations.
  std::optional<PetscInt> first_iterations_;
  PetscInt last_iterations_ = 0;
};

}  // namespace

std::unique_ptr<LinearSolver> lane_solver(KSP ksp, const LinearProblem& problem) {
  return std::make_unique<LaneSolver>(ksp, problem);
}

}  // namespace stvf
