// stvf_mc: one path, Monte Carlo, and its Sobol and multilevel forms. Plain Monte Carlo is the
// multilevel estimator with one level.
#pragma once

#include "base/error.hpp"
#include "config/options.hpp"

namespace stvf {

/// Collective.
[[nodiscard]] ExitStatus run_monte_carlo(const Options& options, const Comm& world);

}  // namespace stvf
