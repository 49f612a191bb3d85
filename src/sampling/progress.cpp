#include "sampling/progress.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/console.hpp"
#include "base/text.hpp"

namespace stvf {

std::string Outlook::text(double more_seconds) const {
  return fmt::format("errors: {}; {} {} to go", errors, is_lower_bound ? "over" : "about",
                     format_duration(seconds + more_seconds));
}

void ProgressLine::show(double share, Moments values) {
  if (share <= 0) return;
  const auto& [label, quantity, earlier, goal, are_independent] = subject_;
  values.merge(earlier);
  std::string line =
      fmt::format("{}{}/{} samples", label.empty() ? "" : label + ": ", values.count, goal);
  // With levels the three parts of the error say more than the mean of one level.
  if (label.empty() || outlook_.errors.empty()) {
    const double missing = (1 - share) * double(goal - earlier.count);
    line += fmt::format(" ({:.0f}%)", 100 * (1 - missing / double(goal)));
    if (values.count > 0 && !quantity.empty()) {
      line += fmt::format("  {} = {:.6g}", quantity, values.mean[0]);
    }
    if (values.count > 1 && !quantity.empty() && are_independent) {
      line += fmt::format(" ± {:.2g}", std::sqrt(values.variance(0) / double(values.count)));
    }
  }
  if (outlook_.errors.empty()) {
    line_.show(line, share, 1 - share);
  } else {
    line_.show(line + "  " + outlook_.text(line_.seconds_left(share, 1 - share)));
  }
}

}  // namespace stvf
