#include "solver/step_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace stvf {

PerLane<double> dual_norm(const Space& space, const Simd& simd, const Field& r,
                          std::span<const double> weights) {
  PerLane<double> sums = simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const double* weight = weights.data();
    const Real* f = as<Real>(r);
    return sum_over<Real>(space.sparsity().owned, [&](int i) { return f[i] * weight[i] * f[i]; });
  });
  space.comm().sum_each(sums);
  for (double& sum : sums) sum = std::sqrt(sum);
  return sums;
}

StepSizes step_sizes(const Space& space, const Simd& simd, const SolverArray& matrix,
                     std::span<const double> y, const Field& r, std::span<const double> weights) {
  const Sparsity& sparsity = space.sparsity();
  STVF_ASSERT(y.size() == std::size_t(sparsity.owned) * simd.lanes);
  StepSizes sizes{};
  simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const double* weight = space.inverse_lumped_mass().data();
    const Real* step = as<Real>(y.data());
    Real largest_sq = 0;
    sizes.norm = sum_over<Real>(sparsity.owned, [&](int i) {
      largest_sq = max(largest_sq, step[i] * step[i]);
      return step[i] * step[i] * (1 / weight[i]);
    });
    sizes.largest = to_lanes(sqrt(largest_sq));
  });
  space.comm().sum_each(sizes.norm);
  for (double& norm : sizes.norm) norm = std::sqrt(norm);
  sizes.unsolved.fill(Bounds::far);
  if (!space.comm().any(!r.empty())) return sizes;

  for (double& entry : sizes.largest) entry = space.comm().max(entry);
  Field step = simd.field(sparsity.rows);
  std::copy(y.begin(), y.end(), step.begin());
  sparsity.owners_to_ghosts(step.data(), simd.lanes);
  Field rest = simd.field(sparsity.rows);
  simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    sparsity.multiply(as<SolverReal>(matrix), as<Real>(step), as<Real>(rest));
    for (int i = 0; i < sparsity.owned; ++i) as<Real>(rest)[i] -= as<Real>(r)[i];
    sparsity.assemble(as<Real>(rest));
  });
  sizes.unsolved = dual_norm(space, simd, rest, weights);
  return sizes;
}

}  // namespace stvf
