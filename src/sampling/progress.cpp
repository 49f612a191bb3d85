#include "sampling/progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/console.hpp"
#include "base/text.hpp"

namespace stvf {

std::string Outlook::text(double more_seconds) const {
  return fmt::format("errors: {}; {} {} to go", errors, is_lower_bound ? "over" : "about",
                     format_duration(seconds + more_seconds));
}

ProgressLine::ProgressLine(std::string label, std::string quantity, std::int64_t before,
                           std::int64_t goal, bool are_independent, Outlook outlook)
    : label_(std::move(label)),
      quantity_(std::move(quantity)),
      before_(before),
      goal_(goal),
      are_independent_(are_independent),
      outlook_(std::move(outlook)) {}

void ProgressLine::show(double work, const Moments& values) {
  if (!line_.is_due() || work <= 0) return;

  const double rest = double(goal_ - before_) - work;
  std::string line =
      fmt::format("{}{}/{} samples", label_.empty() ? "" : label_ + ": ", values.count, goal_);
  // With levels the three parts of the error say more than the mean of one level.
  if (label_.empty() || outlook_.errors.empty()) {
    line += fmt::format(" ({:.0f}%)", 100 * (1 - rest / double(goal_)));
    if (values.count > 0) line += fmt::format("  {} = {:.6g}", quantity_, values.mean[0]);
    if (values.count > 1 && are_independent_) {
      line += fmt::format(" ± {:.2g}", std::sqrt(values.variance(0) / double(values.count)));
    }
  }
  if (outlook_.errors.empty()) {
    line_.show(line, work, rest);
  } else {
    line_.show(line + "  " + outlook_.text(line_.seconds_left(work, rest)));
  }
}

}  // namespace stvf
