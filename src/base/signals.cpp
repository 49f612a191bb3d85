#include "base/signals.hpp"

#include <csignal>
#include <initializer_list>

namespace stvf {
namespace {

volatile std::sig_atomic_t signalled = 0;

}  // namespace

void catch_stop_signals() {
  for (const int stop : {SIGUSR1, SIGTERM, SIGINT}) {
    struct sigaction action {};
    action.sa_handler = [](int) { signalled = 1; };
    action.sa_flags = stop == SIGINT ? int(SA_RESTART | SA_RESETHAND) : SA_RESTART;
    sigaction(stop, &action, nullptr);
  }
}

bool was_signalled() { return signalled != 0; }

}  // namespace stvf
