#include "sampling/coordinator.hpp"

#include <algorithm>
#include <chrono>
#include <thread>
#include <tuple>
#include <utility>

#include "base/console.hpp"
#include "base/error.hpp"
#include "base/signals.hpp"

namespace stvf {
namespace {

// These limit the cost of coordination, at the price of a later reaction. They are heuristic.
constexpr double least_seconds_between_reports = 0.5;
constexpr double most_reports_per_second = 500;  // This counts those of all ranks.
constexpr double seconds_between_probes = 0.02;
constexpr double seconds_between_probes_of_root = 1e-3;  // Other ranks may be waiting for it.

void nap() { std::this_thread::sleep_for(std::chrono::microseconds(200)); }

/// Receives a message if one has arrived, and returns its source or else -1.
template <class Message>
int try_to_receive(const Comm& comm, int tag, Message& message) {
  // A probe that finds nothing makes MPI progress by one stage, and over TCP a message takes
  // several.
  constexpr int stages = 3;
  for (int stage = 0, found = 0; stage < stages; ++stage) {
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, tag, comm.get(), &found, &status);
    if (found == 0) continue;
    MPI_Recv(&message, sizeof message, MPI_BYTE, status.MPI_SOURCE, tag, comm.get(),
             MPI_STATUS_IGNORE);
    return status.MPI_SOURCE;
  }
  return -1;
}

}  // namespace

Coordinator::Coordinator(Comm world, const SamplingSettings& settings, Dealer& dealer,
                         ProgressLine line)
    : world_(std::move(world)),
      settings_(settings),
      dealer_(dealer),
      line_(std::move(line)),
      reports_(world_.is_root() ? world_.size() : 0) {}

Directive Coordinator::poll(const Comm& group, double work) {
  own_.longest_step = std::max(own_.longest_step, std::exchange(since_poll_, {}).seconds());
  Directive directive = is_asked_to_stop() ? Directive::stop : Directive::go_on;
  if (group.is_root()) {
    own_.work = work;
    const double interval =
        std::max(least_seconds_between_reports, world_.size() / most_reports_per_second);
    if (!own_.is_idle && since_report_.seconds() > interval) send_report();
    if (since_save_.seconds() >= settings_.checkpoint_interval) {
      directive = std::max(directive, Directive::save);
    }
  }
  const double pause = world_.is_root() ? seconds_between_probes_of_root : seconds_between_probes;
  if (own_.is_idle || is_report_due_ || since_probe_.seconds() > pause) communicate();
  directive = Directive(group.max(int(std::max(directive, decision_))));
  if (directive == Directive::save) since_save_ = {};
  return directive;
}

// The root needs no message, so it takes its task only when it is ready for it.
void Coordinator::ask(const Comm& group) {
  if (!group.is_root() || world_.is_root() || std::exchange(has_asked_, true)) return;
  own_.asks_for_size = group.size();
  send_report();
}

Directive Coordinator::wait_for(const Comm& group, std::optional<Task>& task) {
  ask(group);
  for (;; nap()) {
    if (group.is_root()) communicate();
    if (world_.is_root()) reply_ = {.task = dealer_.next(group.size())};
    group.broadcast(reply_);
    if (reply_) {
      task = reply_->task;
      reply_.reset();
      has_asked_ = false;
      return Directive::go_on;
    }
    if (const Directive directive = poll(group, own_.work); directive != Directive::go_on) {
      return directive;
    }
  }
}

Directive Coordinator::wait(const Comm& group) {
  if (!std::exchange(own_.is_idle, true)) send_report();
  for (bool is_first = true;; is_first = false) {
    if (!is_first || world_.size() > group.size()) nap();
    if (const Directive directive = poll(group, own_.work); directive != Directive::go_on) {
      return directive;
    }
  }
}

void Coordinator::close(const Comm& group, bool stops) {
  own_.longest_step = std::max(own_.longest_step, since_poll_.seconds());
  own_.asks_to_stop = stops;
  own_.is_last = true;
  send_report();
  for (Stopwatch since_stop; !is_closed(); nap()) {
    if (!stops && !is_asked_to_stop()) since_stop = {};
    if (!group.is_root() || since_stop.seconds() <= patience(group)) continue;
    fail(
        "other ranks have not answered for {:.0f} s since the stop, and may be dead. The "
        "checkpoints stand: run again with -mc_resume, and with a longer -mc_stop_wait if they "
        "were only slow",
        since_stop.seconds());
  }
  line_.clear();
}

bool Coordinator::is_asked_to_stop() const {
  return was_signalled() || (settings_.time_limit && elapsed_seconds() >= *settings_.time_limit);
}

double Coordinator::patience(const Comm& group) const {
  double longest_step = own_.longest_step;
  for (const Report& report : reports_) longest_step = std::max(longest_step, report.longest_step);
  // The default of -mc_stop_wait is a minute and ten of the longest steps. A rank that has had no
  // batch, or only those of some terms, cannot know how long a step takes, and waits ten minutes.
  const double chosen = (own_.work > 0 && dealer_.terms() == 1 ? 60 : 600) + 10 * longest_step;
  // The root gives up first, or else the next leader, so that the user gets only one message.
  return settings_.stop_wait.value_or(chosen) + 2 * std::min(world_.rank() / group.size(), 2);
}

bool Coordinator::is_closed() {
  communicate();
  return decision_ != Directive::go_on && !is_report_due_ && !is_report_under_way() &&
         closed_ranks_ == std::ssize(reports_);
}

void Coordinator::send_report() {
  since_report_ = {};
  own_.count = values_.count;
  if (values_.count > 0) {
    std::tie(own_.mean, own_.squares) = std::pair(values_.mean[0], values_.squares[0]);
  }
  if (world_.is_root()) return take_in(0, own_);
  is_report_due_ = is_report_under_way();
  if (is_report_due_) return;
  sent_ = own_;
  own_.asks_for_size = 0;
  MPI_Isend(&sent_, sizeof sent_, MPI_BYTE, 0, tag_report, world_.get(), &sending_);
}

bool Coordinator::is_report_under_way() {
  int is_sent = 0;
  MPI_Test(&sending_, &is_sent, MPI_STATUS_IGNORE);
  return is_sent == 0;
}

void Coordinator::communicate() {
  since_probe_ = {};
  world_.is_root() ? read_reports() : read_answers();
}

void Coordinator::read_answers() {
  if (is_report_due_) send_report();
  for (Answer answer;
       decision_ == Directive::go_on && try_to_receive(world_, tag_answer, answer) >= 0;) {
    decision_ = answer.directive;
    if (decision_ == Directive::go_on) reply_ = answer;
  }
}

void Coordinator::read_reports() {
  Report report;
  for (int rank = 0;
       world_.size() > 1 && (rank = try_to_receive(world_, tag_report, report)) >= 0;) {
    take_in(rank, report);
  }
  if (decision_ != Directive::go_on) return;
  if (line_.is_due()) show_progress();
  if (idle_ranks_ < world_.size() && !is_stop_wanted_) return;
  decision_ = is_stop_wanted_ ? Directive::stop : Directive::finish;
  const Answer answer{decision_, {}};
  for (int rank = 1; rank < world_.size(); ++rank) {
    MPI_Send(&answer, sizeof answer, MPI_BYTE, rank, tag_answer, world_.get());
  }
}

// The word to stop also answers any request, and is the last message that a rank gets.
void Coordinator::take_in(int rank, const Report& report) {
  const Report before = std::exchange(reports_[rank], report);
  idle_ranks_ += int(report.is_idle && !before.is_idle);
  closed_ranks_ += int(report.is_last && !before.is_last);
  is_stop_wanted_ |= report.asks_to_stop;
  if (report.asks_for_size == 0 || decision_ != Directive::go_on) return;
  const Answer answer{.task = dealer_.next(report.asks_for_size)};
  MPI_Send(&answer, sizeof answer, MPI_BYTE, rank, tag_answer, world_.get());
}

void Coordinator::show_progress() {
  send_report();
  Moments values;
  double work = 0;
  for (const Report& report : reports_) {
    values.merge({report.count, {report.mean}, {report.squares}});
    work += report.work;
  }
  line_.show(work / dealer_.work(), values);
}

}  // namespace stvf
