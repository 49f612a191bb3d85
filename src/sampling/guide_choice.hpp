// Whether a run uses guides (flow/guides.hpp), if -mc_guides does not say. Each group pays one
// batch for them, so the choice goes by the noise and by the batches of a group, never by a timing.
#pragma once

#include <cstdint>
#include <optional>

#include "flow/problem.hpp"
#include "sampling/layout.hpp"

namespace stvf {

/// The first sample that is to be guided, or none. A run with a tolerance does not know how many
/// `samples` it will take. It starts without guides, and takes them up once they would add only a
/// tenth to the work that it has done.
[[nodiscard]] std::optional<std::int64_t> first_guided_sample(const Problem& problem,
                                                              const Layout& layout,
                                                              std::int64_t samples);

}  // namespace stvf
