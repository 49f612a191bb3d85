// What stvf_mc and stvf_study both print at the start of a run.
#pragma once

#include <string>

#include "sampling/scheduler.hpp"

namespace stvf {

/// Returns a few lines on the problem, and on the layout and the memory of the prepared round. The
/// mesh and the layout are those of `first`.
[[nodiscard]] std::string description_of(const Scheduler& scheduler, const Sampler& first);

/// Returns a note if the run leaves many of its ranks without work, and otherwise "".
[[nodiscard]] std::string note_on_idle_ranks(const Scheduler& scheduler);

}  // namespace stvf
