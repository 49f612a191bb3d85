// Brings together what the groups have sampled in a round.
#pragma once

#include <vector>

#include "sampling/nodes.hpp"
#include "statistics/tally.hpp"

namespace stvf {

/// Adds the `part` of every group to the root's `total`, with the new rows in order after the old
/// ones. The fields are too large for one rank: the ranks of the first group return their pieces,
/// merged over all groups. Collective over the world.
[[nodiscard]] std::vector<Moments> gather_parts(const Team& team, Tally part, Tally& total);

}  // namespace stvf
