// Decides whether a run uses guides (flow/guides.hpp), if -mc_guides does not say. Each group
// solves one extra batch for them, so the choice depends on the noise and on the number of batches
// for each group. It never depends on a timing. The rule is our own heuristic, and
// docs/performance.md measures it under "Where guides pay".
#pragma once

#include <cstdint>
#include <optional>

#include "flow/problem.hpp"

namespace stvf {

/// Returns the first sample that is to be guided, or nothing. A run with a tolerance does not know
/// how many `samples` it will take. It starts without guides, and takes them up once they would add
/// only a tenth to the work that it has done.
[[nodiscard]] std::optional<std::int64_t> first_guided_sample(const Problem& problem, int groups,
                                                              std::int64_t samples);

}  // namespace stvf
