// Tables of numbers, for files and for the terminal.
#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

namespace stvf {

/// CSV whose numbers read back exactly, in any locale. What is unknown is an empty cell.
class Csv {
 public:
  /// With no names there is no header.
  explicit Csv(const std::vector<std::string>& names);

  void add_row(const std::vector<double>& values);
  [[nodiscard]] const std::string& text() const& { return text_; }
  [[nodiscard]] std::string text() && { return std::move(text_); }

 private:
  std::string text_;
};

/// So many significant digits; "-" for what is unknown.
[[nodiscard]] std::string rounded(double value, int digits);
/// Two significant digits, or the word "unknown".
[[nodiscard]] std::string size_or_unknown(double size);
/// Columns lined up with blanks, the first to the left and the others to the right.
[[nodiscard]] std::string aligned(const std::vector<std::vector<std::string>>& rows);

}  // namespace stvf
