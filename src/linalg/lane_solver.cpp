// Conjugate gradients on one or eight systems at once, as the KSP type "lanecg". PETSc's own CG
// would share its scalars between the lanes, which costs iterations and ties a sample to its
// neighbours.
#include <petsc/private/kspimpl.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "linalg/linear_solver.hpp"
#include "linalg/multigrid.hpp"

namespace stvf {
namespace {

class LaneSolver : public LinearSolver {
 public:
  LaneSolver(KSP ksp, const LinearProblem& problem)
      : problem_(problem),
        graph_(problem.space.graph()),
        multigrid_(problem.space, problem.simd, problem.matrix, problem.stiffness),
        r_(problem.simd.rough_array(graph_.rows)),
        z_(r_),
        p_(r_) {
    const PetscInt size = PetscInt{graph_.owned} * problem.simd.lanes;
    check(MatCreateShell(problem.space.comm().get(), size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                         nullptr, matrix_.out()));
    check(KSPRegister("lanecg", create));
    check(KSPSetType(ksp, "lanecg"));
    check(KSPSetApplicationContext(ksp, this));
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetName(pc, multigrid_.description().c_str()));
    check(PCShellSetContext(pc, &multigrid_));
    check(PCShellSetSetUp(pc, [](PC shell) {
      return callback([&] { context_of<Multigrid>(PCShellGetContext, shell).update(); });
    }));
  }

  [[nodiscard]] Mat matrix() const override { return matrix_; }

  void prepare(const LinearGoal& goal) override {
    goal_ = goal;
    check(PetscObjectStateIncrease(reinterpret_cast<PetscObject>(matrix())));  // for PCSetUp
  }

  std::int64_t take_iterations() override { return std::exchange(iterations_, 0); }
  [[nodiscard]] std::string description() const override {
    return "CG with " + multigrid_.description();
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

  /// Each right-hand side is scaled to norm 1, so the residual norms are the reductions.
  void solve(KSP ksp) {
    const VecEntries<const double> b(ksp->vec_rhs);
    const VecEntries<double> x(ksp->vec_sol);  // zeroed by KSPSolve
    PerLane<double> scale{};
    PerLane<double> norm_sq{};
    for (int l = 0; l < max_lanes; ++l) {
      norm_sq[l] = goal_.reduction[l] > 0 ? 1 : 0;
      scale[l] = norm_sq[l] > 0 ? 1 / goal_.norm[l] : 0;
    }
    start(b.data(), scale);

    PerLane<bool> is_active{};
    is_active.fill(true);
    PerLane<double> rz{};
    for (ksp->its = 0;; ++ksp->its) {
      double total_sq = 0;
      for (int l = 0; l < max_lanes; ++l) {
        is_active[l] = is_active[l] && norm_sq[l] > goal_.reduction[l] * goal_.reduction[l];
        total_sq += norm_sq[l] * goal_.norm[l] * goal_.norm[l];
      }
      ksp->rnorm = std::sqrt(total_sq);
      check(KSPMonitor(ksp, ksp->its, ksp->rnorm));
      const auto active = std::count(is_active.begin(), is_active.end(), true);
      ksp->reason = active == 0 ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
      if (active == 0 || ksp->its == ksp->max_it) return;
      iterations_ += active;

      multigrid_.apply(r_.data(), z_.data());
      const PerLane<double> rz_before = std::exchange(rz, dot_r_z());
      const PerLane<double> pq = next_direction(ratios(rz, rz_before, is_active));
      for (int l = 0; l < max_lanes; ++l) is_active[l] = is_active[l] && pq[l] > 0;
      norm_sq = advance(ratios(rz, pq, is_active), x.data());
    }
  }

  static PerLane<double> ratios(const PerLane<double>& a, const PerLane<double>& b,
                                const PerLane<bool>& is_active) {
    PerLane<double> result{};
    for (int l = 0; l < max_lanes; ++l) result[l] = is_active[l] && b[l] > 0 ? a[l] / b[l] : 0;
    return result;
  }

  [[nodiscard]] PerLane<double> summed(PerLane<double> parts) const {
    problem_.space.comm().sum_each(parts);
    return parts;
  }

  void start(const double* b, const PerLane<double>& scale) {
    problem_.simd.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
      const Real factor = from_lanes<Real>(scale);
      Rough* r = as<Rough>(r_);
      for (int i = 0, n = graph_.owned; i < n; ++i) r[i] = convert<Rough>(as<Real>(b)[i] * factor);
    });
    std::fill(p_.begin(), p_.end(), std::byte{});
  }

  [[nodiscard]] PerLane<double> dot_r_z() const {
    return summed(problem_.simd.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
      const Rough* r = as<Rough>(r_);
      const Rough* z = as<Rough>(z_);
      return sum_over<Real>(graph_.owned, [&](int i) { return r[i] * z[i]; });
    }));
  }

  /// p = z + beta p, then q = A p in the place of z. Returns p.q.
  PerLane<double> next_direction(const PerLane<double>& betas) {
    const Timed timed(Event::product);
    return summed(problem_.simd.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
      const Rough beta = from_lanes<Rough>(betas);
      const Rough* matrix = as<Rough>(problem_.matrix);
      Rough* p = as<Rough>(p_);
      Rough* q = as<Rough>(z_);
      for (int i = 0, n = graph_.rows; i < n; ++i) p[i] = q[i] + beta * p[i];
      const PerLane<double> pq = sum_over<Real>(graph_.rows, [&](int i) {
        q[i] = graph_.row_product(i, matrix, p);
        return p[i] * q[i];
      });
      graph_.assemble(q);
      return pq;
    }));
  }

  /// x += alpha p in the scale of b, and r -= alpha q. Returns the squared norm of r.
  PerLane<double> advance(const PerLane<double>& alphas, double* solution) {
    return summed(problem_.simd.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
      const Rough alpha = from_lanes<Rough>(alphas);
      const Real step = convert<Real>(alpha) * from_lanes<Real>(goal_.norm);
      const double* weight = problem_.space.inverse_lumped_mass().data();
      const Rough* p = as<Rough>(p_);
      const Rough* q = as<Rough>(z_);
      Rough* r = as<Rough>(r_);
      Real* x = as<Real>(solution);
      return sum_over<Real>(graph_.owned, [&](int i) {
        x[i] += step * convert<Real>(p[i]);
        r[i] -= alpha * q[i];
        return r[i] * Rough(weight[i]) * r[i];
      });
    }));
  }

  LinearProblem problem_;
  const Graph& graph_;
  Multigrid multigrid_;
  MatHandle matrix_;
  RoughArray r_, z_, p_;  // r is zero in the rows that other ranks own
  LinearGoal goal_;
  std::int64_t iterations_ = 0;
};

}  // namespace

std::unique_ptr<LinearSolver> lane_solver(KSP ksp, const LinearProblem& problem) {
  return std::make_unique<LaneSolver>(ksp, problem);
}

}  // namespace stvf
