// A model of a run's peak memory, for -dry_run and for the choice of layout.
#pragma once

#include "flow/ensemble.hpp"
#include "sampling/observer.hpp"

namespace stvf {

/// The bytes that a rank needs on average, and those that the root needs on top.
[[nodiscard]] std::pair<double, double> footprint(const Problem& problem, const EnsemblePlan& plan,
                                                  const RecordShape& shape, std::int64_t samples,
                                                  int group_size, int lanes);

}  // namespace stvf
