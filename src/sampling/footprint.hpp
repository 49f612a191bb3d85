// A model of a run's peak memory, for -dry_run and for the choice of layout.
#pragma once

#include <cstdint>

#include "flow/ensemble.hpp"
#include "sampling/layout.hpp"
#include "sampling/observer.hpp"

namespace stvf {

[[nodiscard]] Footprint footprint(const Problem& problem, const EnsemblePlan& plan,
                                  const RecordShape& shape, std::int64_t samples, int group_size,
                                  int lanes);

}  // namespace stvf
