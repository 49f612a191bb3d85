#include "base/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "base/text.hpp"

namespace stvf {
namespace {

const Stopwatch since_start;
bool is_silent = false;

}  // namespace

void stay_silent() { is_silent = true; }

void say(const std::string& text) {
  if (is_silent) return;
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

// mpirun gives its ranks a terminal for standard output even when it writes to a file itself.
StatusLine::StatusLine()
    : is_terminal_(isatty(STDOUT_FILENO) != 0 && isatty(STDERR_FILENO) != 0),
      due_(is_terminal_ ? 0.3 : 1.5) {}

double StatusLine::seconds_left(double work_done, double work_left) const {
  return std::max(work_left, 0.0) * clock_.seconds() / work_done;
}

void StatusLine::show(const std::string& text, double work_done, double work_left) {
  show(text + "  " + format_duration(seconds_left(work_done, work_left)) + " left");
}

// A line that the terminal wrapped could not be rewritten, so wrapping is off while it is printed.
void StatusLine::show(const std::string& text) {
  const double now = clock_.seconds();
  due_ = now + (is_terminal_ ? 0.3 : std::clamp(now / 2, 2.0, 120.0));
  say(is_terminal_ ? "\r\x1B[?7l" + text + "\x1B[K\x1B[?7h" : text + "\n");
}

void StatusLine::clear() const {
  if (is_terminal_) say("\r\x1B[K");
}

double elapsed_seconds() { return since_start.seconds(); }

}  // namespace stvf
