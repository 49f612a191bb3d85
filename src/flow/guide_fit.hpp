// What eight solved paths, the guides, tell other paths about one time step.
//
// The solution of a step is a smooth function of its load, and under scalar noise the loads of all
// paths lie near a space of few dimensions. So a path fits its load by the combination of the
// guides' loads whose weights sum to 1 and that is nearest in L2, and takes the same combination of
// their solutions as its first guess. Fischer (1998) does the like for a series of linear systems.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "fem/space.hpp"
#include "linalg/shared_factor.hpp"
#include "linalg/small_systems.hpp"

namespace stvf {

inline constexpr int guide_count = max_lanes;

/// All calls but the accessors are collective.
class GuideFit {
 public:
  /// The guides are the lanes of `loads` and `solutions`. `error` is what the solver has left in
  /// the solutions, relative to their size.
  GuideFit(const Space& space, const Simd& simd, const Additive<Field>& loads,
           Consistent<Field> solutions, double error);

  /// Sets the first guess of each lane. Returns the guide whose load is nearest to the lane's.
  PerLane<int> guess(const Simd& simd, const Additive<Field>& load, Consistent<Field>& u) const;
  /// Sets each lane of u to the solution of one guide.
  void copy_solutions(const PerLane<int>& guides, int lanes, Consistent<Field>& u) const;
  /// In lane k, the guess that the other guides give for guide k.
  [[nodiscard]] Consistent<Field> guesses_from_others(const Simd& simd) const;

  /// What a step keeps, for a piece of the mesh with so many vertices.
  [[nodiscard]] static double bytes(double vertices);

 private:
  using Weights = std::array<PerLane<double>, guide_count>;
  [[nodiscard]] Weights solved(const Simd& simd, Weights right) const;
  /// What the weights of a lane lack of 1 is shared evenly among the guides.
  void combine(const Simd& simd, Weights weights, Consistent<Field>& u) const;

  const Space& space_;
  int stride_;  // between the rows on which loads are fitted
  // For each of those rows: the guides' mean load, and their deviations from it over the row's
  // mass.
  std::vector<double> mean_load_;
  Field deviations_;
  std::array<double, guide_count> squares_{};    // of each guide's deviation
  SmallMatrix<double, guide_count> products_{};  // of the deviations, with a ridge
  Consistent<Field> solutions_;
};

/// What the guides offer for a step. Either part may be missing.
struct GuideStep {
  std::optional<GuideFit> fit;
  /// That of the guides' mean Newton matrix, at this step or an earlier one.
  std::shared_ptr<const SharedFactor> factor;
};

}  // namespace stvf
