// The table of -noise_file, as programs and spreadsheets save it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace stvf {

/// The rows, one after the other. text_table.hpp has the syntax.
/// Refuses a row that does not have `steps` numbers, and fewer rows than `samples`.
[[nodiscard]] std::vector<double> parse_increment_table(const std::string& text, int steps,
                                                        std::int64_t samples);

}  // namespace stvf
