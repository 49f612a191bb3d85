#include "base/console.hpp"

#include <cstdio>

#include "base/machine.hpp"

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

double elapsed_seconds() { return since_start.seconds(); }

}  // namespace stvf
