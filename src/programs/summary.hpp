// How stvf_mc and stvf_study both end: with summary.json, a closing message and an exit status.
#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <span>

#include "sampling/scheduler.hpp"

namespace stvf {

using Json = nlohmann::ordered_json;

[[nodiscard]] Json json_of(const MeshFacts& mesh);
[[nodiscard]] Json json_of(const Estimate& estimate);

/// Saves the samples, and calls `write_results`, which writes the program's own files and returns
/// its entries of the summary on the root. Each entry of `levels[]` there gains its layout. The
/// summary is written last, so that it implies the other files. Afterwards any failure of a group
/// is thrown on all ranks. `samplers` are the levels, or the study. Collective.
[[nodiscard]] ExitStatus conclude(Scheduler& scheduler, std::span<const Sampler* const> samplers,
                                  bool is_complete, const std::function<Json()>& write_results);

}  // namespace stvf
