// Our conjugate gradients as the KSP type "lanecg", so that SNES and its monitors work with them.
#include <petsc/private/kspimpl.h>

#include <cmath>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <string>

#include "linalg/linear_solver.hpp"

namespace stvf {
namespace {

class LaneSolver : public LinearSolver {
 public:
  LaneSolver(KSP ksp, const LinearProblem& problem)
      : preconditioner_(*problem.preconditioner),
        cg_(problem.matrix, problem.norm_weights, preconditioner_) {
    const PetscInt size = PetscInt{problem.matrix.sparsity.owned} * problem.matrix.simd.lanes;
    check(MatCreateShell(problem.matrix.comm().get(), size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                         nullptr, matrix_.out()));
    check(KSPRegister("lanecg", create));
    check(KSPSetType(ksp, "lanecg"));
    check(KSPSetApplicationContext(ksp, this));
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetName(pc, preconditioner_.description().c_str()));
  }

  [[nodiscard]] Mat matrix() const override { return matrix_; }

  void prepare(const LinearGoal& goal) override {
    const Timed timed(Event::multigrid);
    goal_ = goal;
    substitute_ = nullptr;
    PerLane<bool> lanes{};
    for (int l = 0; l < max_lanes; ++l) lanes[l] = goal.reduction[l] > 0;
    // Choosing aggregates costs as much as four iterations. They serve until a solve takes two more
    // than their first one did.
    const bool is_slight = first_iterations_ && last_iterations_ <= *first_iterations_ + 1;
    if (!is_slight) first_iterations_.reset();
    preconditioner_.update({lanes, is_slight});
  }

  bool aim_again(const LinearGoal& goal) override {
    goal_ = goal;
    return true;
  }

  bool hand_over_to(Anderson& iteration, const LinearGoal& goal) override {
    substitute_ = &iteration;
    return aim_again(goal);
  }

  void begin_step() override { first_iterations_.reset(); }

  std::int64_t take_iterations() override { return cg_.take_iterations(); }
  [[nodiscard]] std::string description() const override {
    return "CG with " + preconditioner_.description();
  }

 private:
  static PetscErrorCode create(KSP ksp) {
    ksp->ops->setup = [](KSP) { return PetscErrorCode{}; };
    ksp->ops->destroy = [](KSP) { return PetscErrorCode{}; };
    ksp->ops->solve = [](KSP self) {
      return callback([&] { context_of<LaneSolver>(KSPGetApplicationContext, self).solve(self); });
    };
    return KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 1);
  }

  void solve(KSP ksp) {
    const VecEntries<const double> b(ksp->vec_rhs);
    const VecEntries<double> x(ksp->vec_sol);  // zeroed by KSPSolve
    if (substitute_ != nullptr) {
      check(KSPMonitor(ksp, 0,
                       std::sqrt(std::inner_product(goal_.norm.begin(), goal_.norm.end(),
                                                    goal_.norm.begin(), 0.0))));
      substitute_->step(b, x, goal_);
      ksp->its = 1;
      ksp->reason = KSP_CONVERGED_ITS;
      return;
    }
    const bool is_solved = cg_.solve(b, x, goal_, [&](int iteration, double norm) {
      ksp->its = iteration;
      ksp->rnorm = norm;
      check(KSPMonitor(ksp, iteration, norm));
      return iteration < ksp->max_it;
    });
    last_iterations_ = ksp->its;
    if (!first_iterations_) first_iterations_ = ksp->its;
    ksp->reason = is_solved ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  }

  Preconditioner& preconditioner_;
  ConjugateGradients cg_;
  MatHandle matrix_;
  LinearGoal goal_;
  Anderson* substitute_ = nullptr;
  std::optional<PetscInt> first_iterations_;  // with the present aggregates
  PetscInt last_iterations_ = 0;
};

}  // namespace

std::unique_ptr<LinearSolver> lane_solver(KSP ksp, const LinearProblem& problem) {
  return std::make_unique<LaneSolver>(ksp, problem);
}

}  // namespace stvf
