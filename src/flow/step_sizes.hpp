// The norms in which the Newton iteration is judged. All are collective.
#pragma once

#include <span>

#include "flow/stopping.hpp"

namespace stvf {

/// In each lane, from the owned rows. With the inverse lumped mass as the weights, it is
/// |r|_{D^-1}.
[[nodiscard]] PerLane<double> dual_norm(const Space& space, const Simd& simd, const Field& r,
                                        std::span<const double> weights);

/// Of the solution y of A y = r, given in the owned rows. Without an r, `unsolved` is not known.
[[nodiscard]] StepSizes step_sizes(const Space& space, const Simd& simd, const SolverArray& matrix,
                                   std::span<const double> y, const Field& r,
                                   std::span<const double> weights);

}  // namespace stvf
