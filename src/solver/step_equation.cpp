#include "solver/step_equation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "parallel/petsc.hpp"
#include "solver/cell_kernels.hpp"

namespace stvf {

StepEquation::StepEquation(const Space& on, const Simd& numbers, const Model& of,
                           std::optional<MaskedFidelity> under_mask)
    : space(on),
      simd(numbers),
      model(of),
      fidelity(std::move(under_mask)),
      weights(fidelity ? fidelity->residual_weights : space.inverse_lumped_mass()),
      u(simd.field(space.vertices())),
      load(u.size()),
      r(u.size()) {
  slope.fill(model.epsilon);
}

void StepEquation::evaluate(const double* point) {
  const Timed timed(Event::residual);
  const Sparsity& sparsity = space.sparsity();
  simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const Real* given = as<Real>(load);
    std::transform(given, given + space.vertices(), as<Real>(r),
                   [](const Real& entry) { return Real(0) - entry; });
    if (!fidelity) return;
    sparsity.multiply(fidelity->matrix.data(), as<Real>(point), as<Real>(r));
    for (int i = 0; i < sparsity.rows; ++i) as<Real>(r)[i] -= given[i];
  });
  add_residual(space, simd, model, point, r.data());
  auto sums = simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    Real* row = as<Real>(r);
    sparsity.assemble(row);
    const double* weight = weights.data();
    Real weighted = 0;
    Real plain = 0;
    for (int i = 0, n = sparsity.owned; i < n; ++i) {
      weighted += row[i] * weight[i] * row[i];
      plain += row[i] * row[i];
    }
    return std::array{to_lanes(weighted), to_lanes(plain)};
  });
  space.comm().sum_each({sums[0].data(), 2 * max_lanes});
  for (int l = 0; l < max_lanes; ++l) {
    residuals.weighted[l] = std::sqrt(sums[0][l]);
    residuals.plain[l] = std::sqrt(sums[1][l]);
  }
}

}  // namespace stvf
