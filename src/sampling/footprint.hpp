// A model of a run's peak memory, for -dry_run and for the choice of layout.
#pragma once

#include <cstdint>

#include "flow/ensemble.hpp"
#include "sampling/layout.hpp"
#include "sampling/observer.hpp"

namespace stvf {

/// For each number in the row of a sample, on the root: 8 in the total, and the rest in the copies
/// that a checkpoint or samples.csv takes.
inline constexpr double bytes_per_column = 50;

/// Of a typical row, before the mesh is built.
[[nodiscard]] double estimated_stiffness(const Domain& domain, const Member& member);

[[nodiscard]] Footprint footprint(const Problem& problem, const EnsemblePlan& plan,
                                  const RecordShape& shape, std::int64_t samples, int group_size,
                                  int lanes, bool has_guides);

}  // namespace stvf
