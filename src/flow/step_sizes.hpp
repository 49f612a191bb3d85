// The norms in which the Newton iteration is judged. All are collective.
#pragma once

#include <span>

#include "flow/stopping.hpp"

namespace stvf {

/// |r|_{D^-1} in each lane, from the owned rows.
[[nodiscard]] PerLane<double> dual_norm(const Space& space, const Simd& simd, const Field& r);

/// Of the solution y of A y = r, given in the owned rows. Without an r, `unsolved` is not known.
[[nodiscard]] StepSizes step_sizes(const Space& space, const Simd& simd, const SolverArray& matrix,
                                   std::span<const double> y, const Field& r);

}  // namespace stvf
