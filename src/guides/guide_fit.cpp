#include "guides/guide_fit.hpp"

#include <algorithm>
#include <cstddef>
#include <utility>

#include "base/error.hpp"
#include "linalg/sums.hpp"
#include "parallel/petsc.hpp"

namespace stvf {
namespace {

/// A fit of seven weights gains nothing from more rows than these, on each rank.
constexpr int fitted_rows = 256;
/// The ridge is at least this share of the trace of the Gram matrix, which in double precision can
/// tell no smaller directions apart. A ridge of 1e-8 cost a prototype 15% to 60% more Newton
/// iterations.
constexpr double least_ridge = 1e-13;

/// An odd stride does not fall in step with the lines of a box with 2^k cells.
int stride_for(int rows) { return (rows / fitted_rows) | 1; }

}  // namespace

double GuideFit::bytes(double vertices) {
  return 8 * (guide_count * vertices + (guide_count + 1) * std::min(vertices, 2.0 * fitted_rows)) +
         sizeof(GuideFit);
}

// Only rows that no other rank shares are fitted, since this rank has their whole load.
GuideFit::GuideFit(const Space& space, const Simd& simd, const Additive<Field>& loads,
                   Consistent<Field> solutions, double error)
    : space_(space),
      stride_(stride_for(space.sparsity().unshared)),
      solutions_(std::move(solutions)) {
  STVF_ASSERT(simd.lanes == guide_count && loads.size() == solutions_.size());
  SmallMatrix<double, guide_count> products{};
  double norm_sq = 0;
  for (int i = stride_ / 2; i < space.sparsity().unshared; i += stride_) {
    const double* load = &loads[std::size_t(i) * guide_count];
    const double weight = space.inverse_lumped_mass()[i];
    double mean = 0;
    for (int k = 0; k < guide_count; ++k) mean += load[k] / guide_count;
    mean_load_.push_back(mean);
    norm_sq += weight * mean * mean;
    for (int k = 0; k < guide_count; ++k) {
      deviations_.push_back(weight * (load[k] - mean));
      for (int j = 0; j < guide_count; ++j) products[k][j] += deviations_.back() * (load[j] - mean);
    }
  }
  space.comm().sum_each({products[0].data(), std::size_t{guide_count} * guide_count});
  double spread = 0;
  for (int k = 0; k < guide_count; ++k) spread += squares_[k] = products[k][k];

  // The deviations sum to 0, so equal weights are a null vector. A constant in all entries makes
  // the matrix regular, and leaves it as it is on weights that sum to 0. The ridge also covers the
  // solver's error, which large weights would amplify, and stays positive if all loads are 0.
  const double ridge = least_ridge * spread + error * error * space.comm().sum(norm_sq) + 1e-280;
  for (int k = 0; k < guide_count; ++k) {
    for (double& product : products[k]) product += spread / guide_count;
    products[k][k] += ridge;
  }
  products_ = products;
}

PerLane<int> GuideFit::guess(const Simd& simd, const Additive<Field>& load,
                             Consistent<Field>& u) const {
  const Timed timed(Event::guess);
  Weights overlaps = simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    return sums_over<Real>(int(mean_load_.size()), [&](int n) {
      const Real deviation = as<Real>(load)[stride_ / 2 + n * stride_] - mean_load_[n];
      std::array<Real, guide_count> terms;
      for (int k = 0; k < guide_count; ++k) terms[k] = deviation * deviations_[n * guide_count + k];
      return terms;
    });
  });
  space_.comm().sum_each({overlaps[0].data(), overlaps.size() * max_lanes});

  PerLane<int> nearest{};
  for (int l = 0; l < simd.lanes; ++l) {
    const auto distance = [&](int k) { return squares_[k] - 2 * overlaps[k][l]; };
    for (int k = 0; k < guide_count; ++k) {
      if (distance(k) < distance(nearest[l])) nearest[l] = k;
    }
  }
  combine(simd, solved(simd, overlaps), u);
  return nearest;
}

// The Gram matrix is nearly singular, so a product with its inverse would lose digits that
// elimination keeps.
GuideFit::Weights GuideFit::solved(const Simd& simd, Weights right) const {
  simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    std::array<Real, guide_count> lanes;
    for (int k = 0; k < guide_count; ++k) lanes[k] = from_lanes<Real>(right[k]);
    lanes = solve_small(products_, lanes);
    for (int k = 0; k < guide_count; ++k) right[k] = to_lanes(lanes[k]);
  });
  return right;
}

// Among all weights that sum to 0 and give guide k the weight 1, column k of `least`, over its
// entry k, gives the combination of the loads with the least norm. Its other entries are therefore
// minus the weights with which the other guides fit guide k.
Consistent<Field> GuideFit::guesses_from_others(const Simd& simd) const {
  Weights units{};
  for (int j = 0; j < guide_count; ++j) {
    for (int k = 0; k < guide_count; ++k) units[j][k] = double(j == k) - 1.0 / guide_count;
  }
  const Weights least = solved(simd, units);
  Weights weights{};
  for (int j = 0; j < guide_count; ++j) {
    for (int k = 0; k < guide_count; ++k) weights[j][k] = j == k ? 0 : -least[j][k] / least[k][k];
  }
  Consistent<Field> guesses(solutions_.size());
  combine(simd, weights, guesses);
  return guesses;
}

void GuideFit::combine(const Simd& simd, Weights weights, Consistent<Field>& u) const {
  STVF_ASSERT(u.size() == std::size_t(space_.vertices()) * simd.lanes);
  for (int l = 0; l < simd.lanes; ++l) {
    double sum = 0;
    for (const PerLane<double>& weight : weights) sum += weight[l];
    for (PerLane<double>& weight : weights) weight[l] += (1 - sum) / guide_count;
  }
  simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    std::array<Real, guide_count> weight;
    for (int k = 0; k < guide_count; ++k) weight[k] = from_lanes<Real>(weights[k]);
    const double* solution = solutions_.data();
    Real* result = as<Real>(u);
    for (int i = 0, n = space_.sparsity().rows; i < n; ++i) {
      Real sum = 0;
      for (int k = 0; k < guide_count; ++k) sum += weight[k] * *solution++;
      result[i] = sum;
    }
  });
}

void GuideFit::copy_solutions(const PerLane<int>& guides, int lanes, Consistent<Field>& u) const {
  STVF_ASSERT(u.size() == std::size_t(space_.vertices()) * lanes);
  for (std::size_t v = 0; v < std::size_t(space_.vertices()); ++v) {
    for (int l = 0; l < lanes; ++l) u[v * lanes + l] = solutions_[v * guide_count + guides[l]];
  }
}

}  // namespace stvf
