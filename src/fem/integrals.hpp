// Integrals of element functions, exact and for all lanes at once.
#pragma once

#include <span>
#include <vector>

#include "fem/space.hpp"
#include "parallel/simd.hpp"

namespace stvf {

/// This rank's parts.
struct Integrals {
  PerLane<double> l2_sq;      // of u^2
  PerLane<double> integral;   // of u
  PerLane<double> tv;         // of |grad u|
  PerLane<double> smooth_tv;  // of sqrt(|grad u|^2 + epsilon^2)
  PerLane<double> misfit_sq;  // of (u - g)^2, with the root of any mask as a factor at each vertex
};

[[nodiscard]] Integrals integrals_of(const Space& space, const Simd& simd,
                                     const Consistent<Field>& u, const Consistent<Field>& g,
                                     double epsilon, std::span<const double> mask = {});

/// The square of the L2 norm over the whole mesh. Collective.
[[nodiscard]] PerLane<double> norm_sq(const Space& space, const Simd& simd,
                                      const Consistent<Field>& u);

/// The distance of u from its mean, in the lumped L2 norm over the whole mesh. Collective.
[[nodiscard]] PerLane<double> distance_from_mean(const Space& space, const Simd& simd,
                                                 const Consistent<Field>& u);

}  // namespace stvf
