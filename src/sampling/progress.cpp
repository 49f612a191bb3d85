#include "sampling/progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/console.hpp"
#include "base/text.hpp"

namespace stvf {

ProgressLine::ProgressLine(std::string label, std::string quantity, std::int64_t before,
                           std::int64_t goal, bool are_independent)
    : label_(std::move(label)),
      quantity_(std::move(quantity)),
      before_(before),
      goal_(goal),
      are_independent_(are_independent) {}

void ProgressLine::show(double work, const Moments& values) {
  if (!line_.is_due() || work <= 0) return;

  const double rest = double(goal_ - before_) - work;
  std::string line = fmt::format("{}{}/{} samples ({:.0f}%)", label_, values.count, goal_,
                                 100 * (1 - rest / double(goal_)));
  if (values.count > 0) line += fmt::format("  {} = {:.6g}", quantity_, values.mean[0]);
  if (values.count > 1 && are_independent_) {
    line += fmt::format(" ± {:.2g}", std::sqrt(values.variance(0) / double(values.count)));
  }
  line_.show(line, work, rest);
}

}  // namespace stvf
