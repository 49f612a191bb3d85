#include "flow/step_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace stvf {

PerLane<double> dual_norm(const Space& space, const Simd& simd, const Field& r) {
  PerLane<double> sums = simd.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const double* weight = space.inverse_lumped_mass().data();
    const Real* f = as<Real>(r);
    return sum_over<Real>(space.graph().owned, [&](int i) { return f[i] * weight[i] * f[i]; });
  });
  space.comm().sum_each(sums);
  for (double& sum : sums) sum = std::sqrt(sum);
  return sums;
}

StepSizes step_sizes(const Space& space, const Simd& simd, const RoughArray& matrix,
                     std::span<const double> y, const Field& r) {
  const Graph& graph = space.graph();
  STVF_ASSERT(y.size() == std::size_t(graph.owned) * simd.lanes);
  StepSizes sizes{};
  simd.run([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const double* weight = space.inverse_lumped_mass().data();
    const Real* step = as<Real>(y.data());
    Real largest_sq = 0;
    sizes.norm = sum_over<Real>(graph.owned, [&](int i) {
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
  Field step = simd.field(graph.rows);
  std::copy(y.begin(), y.end(), step.begin());
  graph.spread(step.data(), simd.lanes);
  Field rest = simd.field(graph.rows);
  simd.run_rough([&]<class Real, class Rough>(Numbers<Real, Rough>) {
    const Rough* weights = as<Rough>(matrix);
    const Real* x = as<Real>(step);
    for (int i = 0; i < graph.rows; ++i) {
      Real sum = x[i] * convert<Real>(weights[graph.edges() + i]);
      graph.for_neighbours(i,
                           [&](int j, int e) { sum += (x[i] - x[j]) * convert<Real>(weights[e]); });
      as<Real>(rest)[i] = i < graph.owned ? sum - as<Real>(r)[i] : sum;
    }
    graph.assemble(as<Real>(rest));
  });
  sizes.unsolved = dual_norm(space, simd, rest);
  return sizes;
}

}  // namespace stvf
