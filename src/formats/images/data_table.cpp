// Signals and pictures as tables of numbers.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/images/codecs.hpp"
#include "formats/text_table.hpp"

namespace stvf {
namespace {

double value_of(const TextTable::Row& row, std::size_t column) {
  const std::string cell = column < row.cells.size() ? row.cells[column] : "";
  if (const std::optional<double> value = number_in(cell)) return *value;
  const std::string word = lower_case(cell);
  if (word.empty() || word == "nan" || word == "na" || word == "#n/a") {
    return std::numeric_limits<double>::quiet_NaN();
  }
  refuse("line {}: {} is not a finite number; write nan where a value is unknown", row.line,
         excerpt(cell));
}

/// Whether the names are the numbers of the columns, as in 0,1,2 or V1,V2,V3.
bool counts_columns(std::span<const std::string> names) {
  const auto number = [](const std::string& name) {
    return parse_integer(name.substr(name.find_last_not_of("0123456789") + 1));
  };
  for (std::size_t k = 1; k < names.size(); ++k) {
    if (!number(names[k]) || number(names[k - 1]) != *number(names[k]) - 1) return false;
  }
  return names.size() > 2;
}

/// Whether the first column has the positions or numbers of the rows. Refuses uneven ones.
bool has_positions(const std::vector<TextTable::Row>& rows, const std::vector<std::string>& names,
                   std::size_t width) {
  if (width < 2 || rows.size() < 3 ||
      (width > 2 && (names.empty() || (counts_columns(names) && !names[0].empty())))) {
    return false;
  }
  const double step = (value_of(rows.back(), 0) - value_of(rows[0], 0)) / double(rows.size() - 1);
  bool is_monotone = true;
  int uneven_line = 0;
  for (std::size_t r = rows.size() - 1; r > 0; --r) {
    const double gap = value_of(rows[r], 0) - value_of(rows[r - 1], 0);
    is_monotone &= gap * step > 0;
    if (!(std::abs(gap - step) <= 0.05 * std::abs(step))) uneven_line = rows[r].line;
  }
  if (is_monotone && uneven_line > 0) {
    refuse(
        "line {}: the positions in its first column are not evenly spaced; resample the signal, or "
        "save only its values",
        uneven_line);
  }
  if (!is_monotone && names.empty()) {
    refuse(
        "it has two columns, and the first holds no positions; save one signal, with decimal "
        "points, or name the columns");
  }
  return is_monotone;
}

std::string quoted_cell(const std::string& cell) {
  return cell.find_first_of(",;\"#") == std::string::npos
             ? cell
             : '"' + replace_all(cell, "\"", "\"\"") + '"';
}

}  // namespace

Image decode_table(const std::string& text) {
  const TextTable table(text);
  const std::vector<TextTable::Row>& rows = table.rows;
  if (rows.empty()) refuse("the table has no numbers");
  std::size_t width = table.header.cells.size() <= rows[0].width ? table.header.cells.size() : 0;
  for (const TextTable::Row& row : rows) width = std::max(width, row.cells.size());
  const std::vector<std::string> lines = split(text, '\n');
  for (std::size_t r = 0; r < rows.size(); ++r) {
    if (rows[r].width < width) {
      refuse("line {} has {}, and others have {}; the table is cut short or damaged", rows[r].line,
             counted(std::int64_t(rows[r].width), "number"), width);
    }
    for (int line = rows[r - int(r > 0)].line; line < rows[r].line - 1; ++line) {
      if (lines[line].find_first_not_of(" \t,;\"") == std::string::npos &&
          (width == 1 || !trim(lines[line]).empty())) {
        refuse("line {} is empty; remove it, or write nan where a value is unknown", line + 1);
      }
    }
  }
  check_image_size(double(width), double(rows.size()), 1);

  Image image;
  image.type = {SampleType::Kind::real, 64};
  image.white = 1;
  std::vector<std::string> names = table.header.cells;
  if (width > 2 && names.size() + 1 == width) {
    names.emplace(names.begin());  // R gives the rows' names no header
  }
  if (names.size() != width) names.clear();  // a title
  const std::size_t first = has_positions(rows, names, width) ? 1 : 0;
  const bool has_signals =
      rows.size() > 1 &&
      (width == first + 1 || (!names.empty() && !counts_columns(std::span(names).subspan(first))));
  image.size = {int(has_signals ? rows.size() : width - first), int(has_signals ? 1 : rows.size()),
                1};
  image.samples = has_signals ? int(width - first) : 1;
  image.planes.resize(image.samples);
  for (const TextTable::Row& row : rows) {
    if (first > 0) image.extras.labels.push_back(replace_all(row.cells[0], ",", "."));
    for (std::size_t c = first; c < width; ++c) {
      image.planes[has_signals ? c - first : 0].push_back(value_of(row, c));
    }
  }

  if (first > 0) image.notes.emplace_back("its first column is taken as the positions of the rows");
  if (!names.empty() && number_in(names[0])) {
    image.notes.emplace_back("its first line is taken as the numbers of the columns");
  }
  if (width == 1 && names.empty() && rows.size() > 1 && rows[0].cells[0] == "0" &&
      rows[1].cells[0].find('.') != std::string::npos) {
    image.notes.emplace_back(
        "the 0 in its first line is taken as a value; if it is a header, remove it");
  }
  for (std::string& name : names) name = quoted_cell(name);
  image.extras.head = join(names, ",");
  image.extras.is_row = rows.size() == 1;
  return image;
}

std::string encode_table(const Image& image) {
  const Extras& extras = image.extras;
  const bool has_signals = image.size[1] == 1 && !extras.is_row;
  const std::size_t rows = has_signals ? image.size[0] : image.size[1];
  const std::size_t width = has_signals ? image.samples : image.size[0];
  std::string text = extras.head.empty() ? "" : extras.head + '\n';
  for (std::size_t r = 0; r < rows; ++r) {
    if (!extras.labels.empty()) text += extras.labels[r] + ',';
    for (std::size_t c = 0; c < width; ++c) {
      const double value = has_signals ? image.planes[c][r] : image.planes[0][r * width + c];
      fmt::format_to(std::back_inserter(text), "{},",
                     image.type.is_integer() ? std::round(value) + 0.0 : value);
    }
    text.back() = '\n';
  }
  return text;
}

}  // namespace stvf
