// Deals the batches of a round to the groups. Nothing here is collective or timed.
//
// The ranks are partitioned once for each group size in the round, and each size divides the larger
// ones (Badia, Hampton and Principe, 2023). A rank works in its largest group first. When no batch
// of that size is left, the group falls apart into those of the next size. Within one size:
//   1. The dearest batches go first, and the cheap ones fill the gaps at the end (Graham, 1969).
//   2. Cheap batches go in bunches, which shrink with the work that is left, as in guided
//      self-scheduling (Polychronopoulos and Kuck, 1987).
//   3. A group's first task comes from playing the round through with modelled times, so it needs
//      no message. The group asks for each further one.
//
// The static schedule has no requests. It gives the batches to the groups in turn.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace stvf {

/// The batches of one term, each of which is modelled to take so many `seconds`.
struct Stock {
  int group_size = 1;
  std::int64_t batches = 0;
  double seconds = 0;
};

/// A task has `count` batches of one term, with the indices first, first + stride, and so on.
struct Task {
  int term = 0;
  std::int64_t first = 0;
  std::int64_t count = 0;
  std::int64_t stride = 1;
};

class Dealer {
 public:
  Dealer(std::vector<Stock> stocks, int ranks, bool is_dynamic);

  /// Only terms that have batches count.
  [[nodiscard]] int terms() const { return int(order_.size()); }
  /// The sizes are those of the terms that have batches, from the largest down.
  [[nodiscard]] const std::vector<int>& group_sizes() const { return sizes_; }
  /// Returns what a rank's group of that size does before it asks for anything.
  [[nodiscard]] std::vector<Task> first_tasks(int rank, int group_size) const;
  /// Tells whether the first tasks leave any batch for groups of that size.
  [[nodiscard]] bool takes_requests(int group_size) const;
  /// Tells whether the root has a task, or requests to answer.
  [[nodiscard]] bool needs_root() const;
  /// Answers a request. It returns nothing once all batches for that size are dealt.
  [[nodiscard]] std::optional<Task> next(int group_size);

  // These three are forecasts by the model.

  [[nodiscard]] double seconds() const;
  /// The work is the seconds of all ranks together.
  [[nodiscard]] double work() const;
  [[nodiscard]] int busy_ranks() const;

 private:
  struct FirstTask {
    int leader;
    Task task;
  };

  /// Returns the next bunch if `dealt` batches of each term are gone. It takes at least
  /// `least_seconds`, if its term has that much left.
  [[nodiscard]] std::optional<Task> bunch(int group_size, const std::vector<std::int64_t>& dealt,
                                          double least_seconds) const;
  [[nodiscard]] Task take(Task task);
  void play_through(int group_size);
  void deal_in_turn();

  std::vector<Stock> stocks_;
  std::vector<int> order_;  // This lists the terms that have batches, in the order of dealing.
  std::vector<int> sizes_;
  std::vector<std::int64_t> dealt_, dealt_at_first_;
  std::vector<FirstTask> first_tasks_;
  std::vector<double> ends_;  // Each rank is modelled to be done after so many seconds.
};

}  // namespace stvf
