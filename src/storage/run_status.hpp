// Whether an output folder holds a finished run, as its summary.json tells.
#pragma once

#include <cstdint>
#include <optional>

#include "base/files.hpp"

namespace stvf {

/// The number of samples, if the run is finished.
[[nodiscard]] std::optional<std::int64_t> finished_samples(const Path& folder);

/// Before a run gets more samples: if it is then killed, it must not count as finished.
void mark_unfinished(const Path& folder);

}  // namespace stvf
