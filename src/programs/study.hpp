// stvf_study: a convergence table, from levels that share their Brownian paths.
#pragma once

#include "base/error.hpp"
#include "config/options.hpp"

namespace stvf {

/// Collective.
[[nodiscard]] ExitStatus run_study(const Options& options, const Comm& world);

}  // namespace stvf
