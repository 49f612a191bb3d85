#include "formats/text_table.hpp"

#include <algorithm>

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
  return cells;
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
  const std::size_t first = cells[0].empty() ? 1 : 0;  // above the numbers of the rows
  for (std::size_t k = first; k < cells.size(); ++k) {
    if (cells[k] != std::to_string(start + k - first)) return false;
  }
  return cells.size() > 1 && has_spare_row;
}

}  // namespace

std::optional<double> number_in(const std::string& cell) {
  return parse_real(replace_all(cell, ",", "."));
}

TextTable::TextTable(const std::string& text) {
  const std::vector<Line> lines = lines_with_content(text);
  const char separator = lines.empty() ? ',' : separator_of(lines.back().text);
  const std::size_t width = lines.empty() ? 0 : cells_of(lines.back().text, separator).size();
  for (const Line& line : lines) {
    Row& row = rows.emplace_back(Row{line.number, cells_of(line.text, separator)});
    // Between tabs, a name may have blanks.
    if (separator == ' ' && row.cells.size() > width && cells_of(line.text, '\t').size() == width &&
        width > 1) {
      row.cells = cells_of(line.text, '\t');
    }
    row.width = row.cells.size();
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
  }
  // The header is the last of its kind among the first lines, if each line above it starts with a
  // word.
  constexpr std::size_t longest_title = 10;
  std::size_t first_row = 0;
  for (std::size_t r = 0; r < std::min(rows.size(), longest_title) && !rows[r].cells.empty(); ++r) {
    if (is_header(rows[r].cells,
                  r + 1 < rows.size() && (r == 0 || header.cells.size() != rows[r].cells.size()))) {
      header = rows[r];
      first_row = r + 1;
    }
    if (!is_name(rows[r].cells[0])) break;
  }
  rows.erase(rows.begin(), rows.begin() + std::ptrdiff_t(first_row));
}

}  // namespace stvf
