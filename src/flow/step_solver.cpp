#include "flow/step_solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>

#include "support/error.hpp"
#include "support/text.hpp"

namespace stvf {
namespace {

constexpr PetscInt newton_limit = 500;
constexpr double largest_size = 1e120;

/// Floats must resolve the mass term beside the stiffness term, and hold products of cell sizes.
Simd with_precision(Simd simd, const Space& space, const Model& model) {
  const MeshFacts& mesh = space.facts();
  simd.single_precision =
      simd.lanes > 1 &&
      stiffness_factor(model) * space.stiffness().most < single_precision_stiffness &&
      mesh.h_min > 1e-6 && mesh.h_max < 1e5 && model.damping() < 1e6;
  return simd;
}

/// For a vector whose array is written directly, so that PETSc drops the norms it has cached.
void note_change(Vec vector) { const VecEntries<double> entries(vector); }

double root_sum_of_squares(const PerLane<double>& values) {
  return std::sqrt(inner(values, values));
}

}  // namespace

StepSolver::StepSolver(const Space& space, const Simd& simd, const Model& model)
    : space_(space),
      model_(model),
      simd_(with_precision(simd, space, model)),
      u_(simd.field(space.vertices())),
      load_(u_),
      r_(u_),
      matrix_(space, simd_, model),
      u_view_(view_of(u_)),
      r_view_(view_of(r_)),
      stopping_(space, model) {
  try {
    connect_to_petsc();
    if (simd.lanes == 1 && space.unknowns() > 0) try_options();
  } catch (const PetscFailure& error) {
    refuse("the solver options were not accepted by {}", error.what());
  }
}

VecHandle StepSolver::view_of(Field& field) const {
  VecHandle view;
  const PetscInt size = PetscInt{space_.graph().owned} * simd_.lanes;
  if (space_.comm().size() == 1) {
    check(VecCreateSeqWithArray(space_.comm().get(), 1, size, field.data(), view.out()));
  } else {
    check(VecCreateMPIWithArray(space_.comm().get(), 1, size, PETSC_DETERMINE, field.data(),
                                view.out()));
  }
  return view;
}

void StepSolver::connect_to_petsc() {
  check(SNESCreate(space_.comm().get(), snes_.out()));
  check(SNESSetType(snes_, SNESNEWTONLS));
  check(SNESSetTolerances(snes_, 0, 0, 0, newton_limit, std::numeric_limits<PetscInt>::max()));
  check(SNESSetMaxLinearSolveFailures(snes_, 50));  // an unfinished solve still descends
  KSP ksp = nullptr;
  check(SNESGetKSP(snes_, &ksp));
  const LinearProblem problem{space_, simd_, matrix_.values(),
                              stiffness_factor(model_) * space_.stiffness().mean};
  linear_ = simd_.lanes == 1 ? aij_solver(ksp, problem) : lane_solver(ksp, problem);

  const auto on_residual = [](SNES, Vec x, Vec f, void* self) {
    return callback([&] { static_cast<StepSolver*>(self)->residual(x, f); });
  };
  const auto on_jacobian = [](SNES, Vec x, Mat, Mat, void* self) {
    return callback([&] { static_cast<StepSolver*>(self)->jacobian(x); });
  };
  const auto on_line_search = [](SNESLineSearch search, void* self) {
    return callback([&] { static_cast<StepSolver*>(self)->line_search(search); });
  };
  const auto on_test = [](SNES, PetscInt iteration, PetscReal, PetscReal, PetscReal,
                          SNESConvergedReason* reason, void* context) {
    auto& self = *static_cast<StepSolver*>(context);
    if (iteration > 0) self.newton_iterations_ += self.stopping_.active_lanes();
    self.stopping_.judge(self.progress_, int(iteration));
    *reason =
        self.stopping_.active_lanes() == 0 ? SNES_CONVERGED_FNORM_ABS : SNES_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  check(SNESSetFunction(snes_, r_view_, on_residual, this));
  check(SNESSetJacobian(snes_, linear_->matrix(), linear_->matrix(), on_jacobian, this));
  check(SNESSetConvergenceTest(snes_, on_test, this, nullptr));
  if (!has_petsc_option("snes_linesearch_type") &&
      petsc_option("snes_type", SNESNEWTONLS) == SNESNEWTONLS) {
    SNESLineSearch search = nullptr;
    check(SNESGetLineSearch(snes_, &search));
    check(SNESLineSearchSetType(search, SNESLINESEARCHSHELL));
#if PETSC_VERSION_GE(3, 21, 0)
    check(SNESLineSearchShellSetApply(search, on_line_search, this));
#else
    check(SNESLineSearchShellSetUserFunc(search, on_line_search, this));
#endif
  }
  check(SNESSetFromOptions(snes_));

  double absolute = 0;
  double relative = 0;
  check(SNESGetTolerances(snes_, &absolute, &relative, nullptr, nullptr, nullptr));
  stopping_.add_tolerances(relative, absolute, parse_real(petsc_option("ksp_rtol")));
}

/// Preconditioners read their options, and find out that they cannot work, when they are set up.
void StepSolver::try_options() {
  KSP ksp = nullptr;
  check(SNESGetKSP(snes_, &ksp));
  slope_.fill(model_.epsilon);
  jacobian(u_view_);
  check(KSPSetOperators(ksp, linear_->matrix(), linear_->matrix()));
  check(KSPSetUp(ksp));
  check(KSPSetUpOnBlocks(ksp));
}

std::optional<StepSolver::Failure> StepSolver::solve(int lanes, const PerLane<double>& least_size) {
  if (space_.unknowns() == 0) return std::nullopt;
  space_.graph().collect(load_.data(), simd_.lanes);
  PerLane<double> size = weighted_norm(load_);
  const MeshFacts& mesh = space_.facts();
  for (int l = 0; l < max_lanes; ++l) {
    size[l] = std::max(size[l] / model_.damping(), least_size[l]);
    if (!(size[l] < largest_size)) return Failure{l, "the solution has grown past 1e120"};
    slope_[l] = std::max(model_.epsilon, size[l] / (std::sqrt(mesh.measure) * mesh.h_min));
  }
  stopping_.start(lanes, size);
  progress_.step.fill(Bounds::far);

  note_change(u_view_);
  check(SNESSolve(snes_, nullptr, u_view_));
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_, &reason));
  if (stopping_.active_lanes() == 0) return std::nullopt;

  // PETSc has given up, or claims success by a test of its own.
  int lane = 0;
  while (!stopping_.is_active(lane)) ++lane;
  PetscInt iterations = 0;
  check(SNESGetIterationNumber(snes_, &iterations));
  return Failure{lane, fmt::format("SNES ended with {} after {}, at an error bound of {:.1e}",
                                   SNESConvergedReasons[reason], counted(iterations, "iteration"),
                                   stopping_.certificate(lane))};
}

const double* StepSolver::local_form(Vec x) {
  Field& local = x == u_view_ ? u_ : trial_;
  if (x != u_view_) {
    const VecEntries<const double> entries(x);
    trial_.resize(u_.size());
    std::copy(entries.begin(), entries.end(), trial_.begin());
  }
  space_.graph().spread(local.data(), simd_.lanes);
  return local.data();
}

void StepSolver::evaluate(const double* u) {
  const Timed timed(Event::residual);
  simd_.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Real* load = as<Real>(load_);
    std::transform(load, load + space_.vertices(), as<Real>(r_),
                   [](const Real& entry) { return Real(0) - entry; });
  });
  add_residual(space_, simd_, model_, u, r_.data());
  auto sums = simd_.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    Real* r = as<Real>(r_);
    space_.graph().assemble(r);
    const double* weight = space_.inverse_lumped_mass().data();
    Real weighted = 0;
    Real plain = 0;
    for (int i = 0, n = space_.graph().owned; i < n; ++i) {
      weighted += r[i] * weight[i] * r[i];
      plain += r[i] * r[i];
    }
    return std::array{to_lanes(weighted), to_lanes(plain)};
  });
  space_.comm().sum_each({sums[0].data(), 2 * max_lanes});
  for (int l = 0; l < max_lanes; ++l) {
    progress_.residual[l] = std::sqrt(sums[0][l]);
    progress_.plain_residual[l] = std::sqrt(sums[1][l]);
  }
}

void StepSolver::residual(Vec x, Vec f) {
  if (f == r_view_) {
    note_change(f);
    return evaluate(local_form(x));
  }
  Field kept = r_;
  evaluate(local_form(x));
  const VecEntries<double> entries(f);
  std::copy_n(r_.begin(), entries.size(), entries.begin());
  std::copy(kept.begin(), kept.end(), r_.begin());
}

void StepSolver::jacobian(Vec x) {
  matrix_.assemble(local_form(x), slope_);
  linear_->prepare(stopping_.linear_goal());
}

void StepSolver::line_search(SNESLineSearch search) {
  Vec x = nullptr;
  Vec f = nullptr;
  Vec y = nullptr;
  check(SNESLineSearchGetVecs(search, &x, &f, &y, nullptr, nullptr));
  PetscInt iteration = 0;
  check(SNESGetIterationNumber(snes_, &iteration));
  {
    const VecEntries<const double> direction(y);
    note_change(x);
    PerLane<double> lengths{};
    lengths.fill(1);
    if (iteration >= model_.free_iterations) backtrack(direction.data(), lengths);
    move(direction.data(), lengths);
  }
  check(SNESComputeFunction(snes_, x, f));
  check(SNESLineSearchSetNorms(search, 0, root_sum_of_squares(progress_.plain_residual), 0));
}

// The energy E(t) along the line is convex, and its slope is known from R. So
// E(t) - E(0) <= t/2 (E'(t/2) + E'(t)), which shows a descent without the round-off of a difference
// of energies.
void StepSolver::backtrack(const double* direction, PerLane<double>& lengths) {
  const auto slope_at = [&](double t) {
    trial_ = u_;
    for (std::size_t k = 0; k < std::size_t(space_.graph().owned) * simd_.lanes; ++k) {
      trial_[k] -= t * direction[k];
    }
    space_.graph().spread(trial_.data(), simd_.lanes);
    evaluate(trial_.data());
    return descent(direction);
  };
  constexpr double shortest = 0x1p-20;
  PerLane<double> outer = slope_at(1);
  for (double t = 1; t > shortest; t /= 2) {
    const PerLane<double> middle = slope_at(t / 2);
    bool goes_on = false;
    for (int l = 0; l < max_lanes; ++l) {
      if (!stopping_.is_active(l) || lengths[l] != t || middle[l] + outer[l] >= 0) continue;
      lengths[l] = t / 2;
      goes_on = true;
    }
    if (!goes_on) return;
    outer = middle;
  }
}

void StepSolver::move(const double* direction, const PerLane<double>& lengths) {
  progress_.step = simd_.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Real t = from_lanes<Real>(lengths);
    const double* weight = space_.inverse_lumped_mass().data();
    const Real* y = as<Real>(direction);
    Real* u = as<Real>(u_);
    return sum_over<Real>(space_.graph().owned, [&](int i) {
      u[i] -= t * y[i];
      return y[i] * y[i] * (1 / weight[i]);
    });
  });
  space_.comm().sum_each(progress_.step);
  for (double& step : progress_.step) step = std::sqrt(step);
}

/// R . direction, which is -E'.
PerLane<double> StepSolver::descent(const double* direction) const {
  PerLane<double> sums = simd_.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    return sum_over<Real>(space_.graph().owned,
                          [&](int i) { return as<Real>(r_)[i] * as<Real>(direction)[i]; });
  });
  space_.comm().sum_each(sums);
  return sums;
}

PerLane<double> StepSolver::weighted_norm(const Field& field) const {
  PerLane<double> sums = simd_.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const double* weight = space_.inverse_lumped_mass().data();
    const Real* f = as<Real>(field);
    return sum_over<Real>(space_.graph().owned, [&](int i) { return f[i] * weight[i] * f[i]; });
  });
  space_.comm().sum_each(sums);
  for (double& sum : sums) sum = std::sqrt(sum);
  return sums;
}

Iterations StepSolver::take_iterations() {
  return {std::exchange(newton_iterations_, 0), linear_->take_iterations()};
}

std::string StepSolver::description() const {
  return linear_->description() + (simd_.single_precision ? ", in single precision" : "");
}

}  // namespace stvf
