// The first guess that eight solved paths, the guides, give other paths for one time step.
//
// The solution of a step is a smooth function of its load, and under scalar noise the loads of all
// paths lie near a space of few dimensions. So a path takes these steps:
//   1. It fits its load by the combination of the guides' loads whose weights sum to 1 and that is
//      nearest in L2. This least-squares problem is posed on a subset of the rows, and solved by
//      its normal equations with a small ridge (Tikhonov regularisation).
//   2. It takes the same combination of the guides' solutions as its first guess.
//
// Fischer (1998) projects onto earlier solutions in this way for a series of linear systems. The
// use for the samples of a nonlinear step is our own.
#pragma once

#include <array>
#include <vector>

#include "fem/space.hpp"
#include "linalg/small_systems.hpp"

namespace stvf {

inline constexpr int guide_count = max_lanes;

/// All calls but the accessors are collective.
class GuideFit {
 public:
  /// The guides are the eight lanes of `loads` and `solutions`. `error` is the error that the
  /// solver has left in the solutions, relative to their size.
  GuideFit(const Space& space, const Simd& simd, const Additive<Field>& loads,
           Consistent<Field> solutions, double error);

  /// Sets u to the first guess for `load` in each lane. Returns, for each lane, the guide with the
  /// nearest load.
  PerLane<int> guess(const Simd& simd, const Additive<Field>& load, Consistent<Field>& u) const;
  /// Sets lane l of u to the solution of guide `guides[l]`.
  void copy_solutions(const PerLane<int>& guides, int lanes, Consistent<Field>& u) const;
  /// Returns, in lane k, the guess that the other seven guides give for guide k (leave-one-out).
  [[nodiscard]] Consistent<Field> guesses_from_others(const Simd& simd) const;

  /// Returns the bytes that a fit keeps on a rank with so many vertices.
  [[nodiscard]] static double bytes(double vertices);

 private:
  using Weights = std::array<PerLane<double>, guide_count>;
  [[nodiscard]] Weights solved(const Simd& simd, Weights right) const;
  /// Sets u to the weighted sum of the guides' solutions. What the weights of a lane lack of a sum
  /// of 1 is shared evenly among the guides.
  void combine(const Simd& simd, Weights weights, Consistent<Field>& u) const;

  const Space& space_;
  /// Loads are fitted on rows that lie this far apart.
  int stride_;
  /// For each fitted row, these two hold the guides' mean load, and their deviations from it over
  /// the row's lumped mass.
  std::vector<double> mean_load_;
  Field deviations_;
  /// This is the squared norm of each guide's deviation.
  std::array<double, guide_count> squares_{};
  /// This is the Gram matrix of the deviations, made regular by the ridge and a constant.
  SmallMatrix<double, guide_count> products_{};
  Consistent<Field> solutions_;
};

}  // namespace stvf
