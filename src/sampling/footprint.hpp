// A model of a term's peak memory, for -dry_run and for the choice of layout. It adds up the large
// arrays of the solver, the samples and the checkpoints, so it must follow changes to those.
// docs/performance.md compares its predictions with measured peaks.
#pragma once

#include <cstdint>

#include "ensemble/ensemble.hpp"
#include "sampling/experiment.hpp"
#include "sampling/layout.hpp"

namespace stvf {

/// The root needs so many bytes for each number in the row of a sample: 8 in the total, and the
/// rest in the copies that a checkpoint or samples.csv takes.
inline constexpr double bytes_per_column = 50;

/// Estimates, before the mesh is built, the ratio of the stiffness term to the mass term on the
/// diagonal of a typical row of the Newton matrix, where the solution is flat.
[[nodiscard]] double estimated_stiffness(const Domain& domain, const Member& member);
/// Tells whether the member may get a shared factor on a group of one rank.
[[nodiscard]] bool may_use_factors(const Problem& problem, const Member& member);

/// `samples` counts all that the term holds. Not collective.
[[nodiscard]] Footprint footprint(const Problem& problem, const Experiment& experiment,
                                  std::int64_t samples, Layout layout, bool has_guides);

}  // namespace stvf
