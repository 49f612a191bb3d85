// stvf_study: a convergence table, from levels that share their Brownian paths.
#pragma once

#include "config/options.hpp"
#include "base/error.hpp"

namespace stvf {

/// Collective.
[[nodiscard]] ExitStatus run_study(const Options& options, const Comm& world);

}  // namespace stvf
