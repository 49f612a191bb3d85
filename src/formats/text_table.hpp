// Tables of numbers, as programs and spreadsheets save them.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace stvf {

/// Cells are separated by commas or blanks, or by semicolons or tabs, and then may have decimal
/// commas. Comments and empty rows are left out.
struct TextTable {
  explicit TextTable(const std::string& text);

  struct Row {
    int line = 0;
    std::vector<std::string> cells;  // without the empty ones at its end
    std::size_t width = 0;           // with them
  };
  Row header;  // without cells if there is none; a title above it is left out
  std::vector<Row> rows;
};

[[nodiscard]] std::optional<double> number_in(const std::string& cell);

}  // namespace stvf
