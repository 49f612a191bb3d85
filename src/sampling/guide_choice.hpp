// Decides whether a term gets guides (guides/guides.hpp), if -mc_guides does not say. Each group
// solves them as one more batch, so the choice depends on the noise and on the number of batches
// for each group. It never depends on a timing. The rule is our own heuristic, and
// docs/performance.md measures it under "Where guides pay".
#pragma once

#include "ensemble/ensemble.hpp"
#include "statistics/tally.hpp"

namespace stvf {

/// Returns whether guides would save time on these samples, which so many groups share.
[[nodiscard]] bool guides_pay(const Problem& problem, const EnsemblePlan& plan, int groups,
                              SampleRange samples);

}  // namespace stvf
