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

void StatusLine::show(const std::string& text, double work_done, double work_left) {
  const double now = clock_.seconds();
  due_ = now + (is_terminal_ ? 0.3 : std::clamp(now / 2, 2.0, 120.0));
  const std::string line =
      text + "  " + format_duration(std::max(work_left, 0.0) * now / work_done) + " left";
  say(is_terminal_ ? "\r" + line + "\x1B[K" : line + "\n");
}

void StatusLine::clear() const {
  if (is_terminal_) say("\r\x1B[K");
}

double elapsed_seconds() { return since_start.seconds(); }

}  // namespace stvf
