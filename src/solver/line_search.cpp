#include "solver/line_search.hpp"

#include <cstddef>
#include <numeric>

namespace stvf {
namespace {

/// Returns R(u - t y) . y, which is minus the slope E'(t) of the energy along the line.
PerLane<double> descent_at(double t, StepEquation& equation, const double* direction) {
  const Sparsity& sparsity = equation.space.sparsity();
  Consistent<Field> point = equation.u;
  for (std::size_t k = 0; k < std::size_t(sparsity.owned) * equation.simd.lanes; ++k) {
    point[k] -= t * direction[k];
  }
  sparsity.owners_to_ghosts(point.data(), equation.simd.lanes);
  equation.evaluate(point.data());
  PerLane<double> sums =
      equation.simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
        return sum_over<Real>(sparsity.owned, [&](int i) {
          return as<Real>(equation.r)[i] * as<Real>(direction)[i];
        });
      });
  equation.space.comm().sum_each(sums);
  return sums;
}

// Halves each lane's length t until the energy E(t) along the line is sure to have fallen. E is
// convex, and its slope is known from R. So E(t) - E(0) <= t/2 (E'(t/2) + E'(t)), which shows a
// descent without the round-off of a difference of energies.
void backtrack(StepEquation& equation, const Stopping& stopping, const double* direction,
               PerLane<double>& lengths) {
  // This heuristic limit bounds the residuals that one search evaluates.
  constexpr double shortest = 0x1p-20;
  PerLane<double> outer = descent_at(1, equation, direction);
  for (double t = 1; t > shortest; t /= 2) {
    const PerLane<double> middle = descent_at(t / 2, equation, direction);
    bool goes_on = false;
    for (int l = 0; l < max_lanes; ++l) {
      if (!stopping.is_active(l) || lengths[l] != t || middle[l] + outer[l] >= 0) continue;
      lengths[l] = t / 2;
      goes_on = true;
    }
    if (!goes_on) return;
    outer = middle;
  }
}

// In a very stiff step, round-off hides the constant part of u from the Newton matrix. But under
// Neumann conditions the fluxes sum to 0. So c times the integral of u, plus the sum of P u under a
// mask, must equal the sum of the load. This shifts u by the constant that restores that balance,
// which is also the one that lowers the energy most. It is free of the round-off of the fluxes.
void restore_mass(StepEquation& equation, const Stopping& stopping) {
  const Space& space = equation.space;
  const Sparsity& sparsity = space.sparsity();
  const Simd& simd = equation.simd;
  Field& u = equation.u;
  double capacity = space.facts().measure;
  PerLane<double> shifts = simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const double* weight = space.inverse_lumped_mass().data();
    return sum_over<Real>(sparsity.owned, [&](int i) {
      return as<Real>(equation.load)[i] / equation.model.mass_factor() - as<Real>(u)[i] / weight[i];
    });
  });
  if (equation.fidelity) {
    const double* sums = &equation.fidelity->matrix[sparsity.edges()];
    sparsity.owners_to_ghosts(u.data(), simd.lanes);
    for (int i = 0; i < sparsity.rows; ++i) {
      for (int l = 0; l < simd.lanes; ++l) {
        shifts[l] -= sums[i] * u[std::size_t(i) * simd.lanes + l];
      }
    }
    capacity += space.comm().sum(std::accumulate(sums, sums + sparsity.rows, 0.0));
  }
  space.comm().sum_each(shifts);
  for (int l = 0; l < max_lanes; ++l) shifts[l] *= stopping.is_active(l) ? 1 / capacity : 0;
  simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const Real shift = from_lanes<Real>(shifts);
    for (int i = 0; i < sparsity.owned; ++i) as<Real>(u)[i] += shift;
  });
}

}  // namespace

void search_line(StepEquation& equation, const Stopping& stopping, const double* direction,
                 int iteration) {
  PerLane<double> lengths{};
  lengths.fill(1);
  if (iteration >= equation.model.full_step_iterations) {
    backtrack(equation, stopping, direction, lengths);
  }
  equation.simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const Real t = from_lanes<Real>(lengths);
    const Real* y = as<Real>(direction);
    Real* u = as<Real>(equation.u);
    for (int i = 0, n = equation.space.sparsity().owned; i < n; ++i) u[i] -= t * y[i];
  });
  if (equation.model.boundary == Boundary::neumann &&
      equation.greatest_stiffness() > mass_hiding_stiffness) {
    restore_mass(equation, stopping);
  }
}

}  // namespace stvf
