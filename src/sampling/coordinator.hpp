// Carries a round's messages: the requests for tasks, the reports of progress, and the word to
// finish or stop. It makes no group wait for another's time step. The first rank of a group is its
// leader. The protocol is our own:
//   1. A rank sends reports to the root without waiting: a leader now and then, and any rank when
//      it becomes idle. A leader's report may ask for a task.
//   2. The root computes like every other rank, and reads the reports between its time steps. It
//      answers each request. When all ranks are idle, or one has asked to stop, it tells them all.
//   3. Each rank sends a last report when it closes. The root reads on until it has them all, so
//      that no message is left for the next round.
//
// A leader decides by its own clock when its group saves.
#pragma once

#include <mpi.h>

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "config/settings.hpp"
#include "parallel/comm.hpp"
#include "sampling/dealer.hpp"
#include "sampling/progress.hpp"

namespace stvf {

/// What a group is to do next, in order of rising urgency. `finish` ends a round whose batches are
/// all done, and `stop` ends the job early.
enum class Directive { go_on, save, finish, stop };

/// A coordinator serves one round. `group` is the one in which the rank works at present.
class Coordinator {
 public:
  /// Only the root's `dealer` and `line` are used.
  Coordinator(Comm world, const SamplingSettings& settings, Dealer& dealer, ProgressLine line);

  /// Adds the target's value in a finished sample to the next report. Only leaders call it.
  void count_sample(double value) { values_.add(std::array{value}); }
  /// Call it after each time step. `work` is the modelled work that this rank has led in this
  /// round. Collective over the group.
  [[nodiscard]] Directive poll(const Comm& group, double work);

  /// Asks for the group's next task, unless that was done already. Not collective.
  void ask(const Comm& group);
  /// Asks for a task, and sleeps until the answer has come or the directive is other than `go_on`.
  /// In the first case `task` gets the answer, which is empty if no batch is left. Collective over
  /// the group.
  [[nodiscard]] Directive wait_for(const Comm& group, std::optional<Task>& task);
  /// Reports the rank as idle, and sleeps until the directive is other than `go_on`. Collective
  /// over the group.
  [[nodiscard]] Directive wait(const Comm& group);

  /// Ends the round after the directive to finish or stop, or after a failure; all ranks must call
  /// it. If the job is to stop and another rank stays silent, it aborts the job, since a dead rank
  /// would otherwise hold it until its time limit.
  void close(const Comm& group, bool stops);

 private:
  struct Report {
    std::int64_t count = 0;
    double mean = 0;
    double squares = 0;
    double work = 0;
    double longest_step = 0;  // This is in seconds, and includes any saving.
    int asks_for_size = 0;    // Unless this is 0, a group of so many ranks wants a task.
    bool is_idle = false;
    bool asks_to_stop = false;
    bool is_last = false;
  };
  /// An answer with the directive `go_on` replies to a request, and any other ends the round.
  struct Answer {
    Directive directive = Directive::go_on;
    std::optional<Task> task;
  };

  [[nodiscard]] bool is_asked_to_stop() const;
  /// Returns the seconds for which a stopping job waits for the other ranks.
  [[nodiscard]] double patience(const Comm& group) const;
  [[nodiscard]] bool is_closed();
  /// Never waits: if the last report is still under way, a later `communicate` sends this one.
  void send_report();
  [[nodiscard]] bool is_report_under_way();
  /// Handles the messages that have arrived.
  void communicate();
  void read_answers();
  void read_reports();
  void take_in(int rank, const Report& report);
  void show_progress();

  Comm world_;
  const SamplingSettings& settings_;
  Dealer& dealer_;
  ProgressLine line_;
  Moments values_;
  Report own_, sent_;
  MPI_Request sending_ = MPI_REQUEST_NULL;
  bool is_report_due_ = false;
  bool has_asked_ = false;
  std::optional<Answer> reply_;
  Directive decision_ = Directive::go_on;
  Stopwatch since_poll_, since_save_, since_report_, since_probe_;

  // Only the root uses the rest.
  std::vector<Report> reports_;  // These are the latest of each rank.
  int idle_ranks_ = 0;
  int closed_ranks_ = 0;
  bool is_stop_wanted_ = false;
};

}  // namespace stvf
