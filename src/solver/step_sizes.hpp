// The norms by which the Newton iteration is judged (solver/stopping.hpp). All calls are
// collective.
#pragma once

#include <span>

#include "solver/stopping.hpp"

namespace stvf {

/// Returns sqrt(sum_i weights_i r_i^2) in each lane, summed over the owned rows of all ranks. With
/// the inverse lumped mass as the weights, that is |r|_{D^-1}.
[[nodiscard]] PerLane<double> dual_norm(const Space& space, const Simd& simd, const Field& r,
                                        std::span<const double> weights);

/// Returns the sizes of a Newton step y, which solves A y = r approximately and is given in the
/// owned rows. If r is empty on all ranks, `unsolved` is infinite, and `largest` covers only this
/// rank.
[[nodiscard]] StepSizes step_sizes(const Space& space, const Simd& simd, const SolverArray& matrix,
                                   std::span<const double> y, const Field& r,
                                   std::span<const double> weights);

}  // namespace stvf
