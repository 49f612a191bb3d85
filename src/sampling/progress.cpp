#include "sampling/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/console.hpp"
#include "base/text.hpp"

namespace stvf {

// mpirun gives its ranks a terminal for standard output even when it writes to a file itself.
ProgressLine::ProgressLine(std::string label, std::string quantity, std::int64_t before,
                           std::int64_t goal, bool are_independent)
    : label_(std::move(label)),
      quantity_(std::move(quantity)),
      before_(before),
      goal_(goal),
      are_independent_(are_independent),
      is_terminal_(isatty(STDOUT_FILENO) != 0 && isatty(STDERR_FILENO) != 0),
      due_(is_terminal_ ? 0.3 : 1.5) {}

void ProgressLine::show(double work, const Moments& values) {
  const double now = clock_.seconds();
  if (now < due_ || work <= 0) return;
  due_ = now + (is_terminal_ ? 0.3 : std::clamp(now / 2, 2.0, 120.0));

  const double rest = double(goal_ - before_) - work;
  std::string line = fmt::format("{}{}/{} samples ({:.0f}%)", label_, values.count, goal_,
                                 100 * (1 - rest / double(goal_)));
  if (values.count > 0) line += fmt::format("  {} = {:.6g}", quantity_, values.mean[0]);
  if (values.count > 1 && are_independent_) {
    line += fmt::format(" ± {:.2g}", std::sqrt(values.variance(0) / double(values.count)));
  }
  line += fmt::format("  {} left", format_duration(std::max(rest, 0.0) * now / work));
  say(is_terminal_ ? "\r" + line + "\x1B[K" : line + "\n");
}

void ProgressLine::clear() const {
  if (is_terminal_) say("\r\x1B[K");
}

}  // namespace stvf
