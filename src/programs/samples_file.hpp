// The table with a line for each sample, which can have millions of lines.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/files.hpp"
#include "parallel/comm.hpp"
#include "statistics/tally.hpp"

namespace stvf {

/// Each line has the number of a sample in the root's `tally`, and then these `columns` of its row.
/// `names` is the header. All ranks share the formatting. Collective.
void write_samples_file(const Comm& world, const Path& file, const std::vector<std::string>& names,
                        const Tally& tally, const std::vector<std::size_t>& columns);

}  // namespace stvf
