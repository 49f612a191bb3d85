#include "formats/increment_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>

#include "base/error.hpp"
#include "base/text.hpp"

namespace stvf {
namespace {

struct Line {
  int number;
  std::string text;
};

/// A spreadsheet's error value is no comment: skipping it would drop a sample.
std::size_t comment_start(const std::string& line) {
  const std::size_t mark = line.find('#');
  for (const char* error :
       {"#N/A", "#NV", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}) {
    if (mark != std::string::npos && line.find(error) == mark) return std::string::npos;
  }
  return mark;
}

std::vector<Line> lines_with_content(const std::string& text) {
  std::vector<Line> lines;
  int number = 0;
  for (const std::string& raw : split(text, '\n')) {
    ++number;
    const std::string line = raw.substr(0, comment_start(raw));
    const std::size_t first = line.find_first_not_of(" \t,;\"'");
    if (first == std::string::npos || line[first] == '%' || line.substr(first, 2) == "//") continue;
    if (!lower_case(line.substr(first)).starts_with("sep=")) lines.push_back({number, line});
  }
  return lines;
}

std::vector<std::string> cells_of(const std::string& line, char separator) {
  std::vector<std::string> cells(1);
  bool in_quotes = false;
  for (const char c : separator == ' ' ? replace_all(line, "\t", " ") : line) {
    if (c == '"' || c == '\'') {
      in_quotes = !in_quotes;
    } else if (c == separator && !in_quotes) {
      cells.emplace_back();
    } else {
      cells.back() += c;
    }
  }
  for (std::string& cell : cells) cell = trim(cell);
  if (separator == ' ') std::erase(cells, "");
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<double> number_in(const std::string& cell) {
  return parse_real(replace_all(cell, ",", "."));
}

/// Judged on the last row, which is no header. A comma between digits in a row that also has
/// other separators is a decimal comma.
char separator_of(const std::string& row) {
  if (row.find(';') != std::string::npos) return ';';
  if (row.find(',') == std::string::npos) return ' ';
  const std::vector<std::string> words = cells_of(row, ' ');
  const bool blanks_separate =
      words.size() > 1 && std::all_of(words.begin(), words.end(), [](const auto& word) {
        return number_in(word) && !word.starts_with(',') && !word.ends_with(',');
      });
  return blanks_separate ? ' ' : ',';
}

bool is_name(const std::string& cell) {
  const std::string word = lower_case(cell);
  const std::size_t first = word.find_first_not_of("+-");
  if (first == std::string::npos || word.find_first_of("0123456789.,#") == first) return false;
  return !number_in(word) && word.substr(first, 3) != "nan" && word.substr(first, 3) != "inf" &&
         word != "na";
}

/// Names; or 0,1,2,... as pandas writes them, or 1,2,3,...
bool is_header(const std::vector<std::string>& cells, bool has_spare_row) {
  if (std::all_of(cells.begin(), cells.end(),
                  [](const auto& cell) { return cell.empty() || is_name(cell); })) {
    return true;
  }
  if (is_name(cells[0]) &&
      std::none_of(cells.begin(), cells.end(), [](const auto& cell) { return number_in(cell); })) {
    return true;
  }
  const std::size_t start = cells[0] == "1" ? 1 : 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (cells[k] != std::to_string(start + k)) return false;
  }
  return cells.size() > 1 && has_spare_row;
}

/// Columns are taken in their order, so a header that numbers them otherwise is a warning sign.
void check_order(const std::vector<std::string>& names, int line) {
  std::optional<std::int64_t> before;
  for (const std::string& name : names) {
    const std::size_t digits = name.find_last_not_of("0123456789") + 1;
    const auto number =
        name.find('.') == std::string::npos ? parse_integer(name.substr(digits)) : std::nullopt;
    if (number && before && *number < *before) {
      refuse("line {}: the column {} is out of order; the columns must follow the steps", line,
             excerpt(name));
    }
    before = number;
  }
}

}  // namespace

std::vector<double> parse_increment_table(const std::string& text, int steps,
                                          std::int64_t samples) {
  const std::string shape = fmt::format("expected {} (one for each sample) of {} (-stvf_steps)",
                                        counted(samples, "row"), counted(steps, "number"));
  const std::vector<Line> lines = lines_with_content(text);
  std::vector<double> table;
  const char separator = lines.empty() ? ',' : separator_of(lines.back().text);
  for (const Line& line : lines) {
    const std::vector<std::string> cells = cells_of(line.text, separator);
    if (&line == lines.data() && !cells.empty() && is_header(cells, lines.size() > 1)) {
      check_order(cells, line.number);
      continue;
    }
    for (const std::string& cell : cells) {
      const std::optional<double> value = number_in(cell);
      if (!value) {
        refuse("line {}: {} is not a finite number; {}", line.number,
               cell.empty() ? "an empty cell" : excerpt(cell), shape);
      }
      table.push_back(*value);
    }
    if (std::ssize(cells) != steps) {
      refuse("line {} has {}; {}", line.number, counted(std::ssize(cells), "number"), shape);
    }
  }
  const std::int64_t rows = std::ssize(table) / steps;
  if (rows < samples) refuse("it has {}; {}", counted(rows, "row"), shape);
  return table;
}

}  // namespace stvf
