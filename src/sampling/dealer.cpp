#include "sampling/dealer.hpp"

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>

#include "base/error.hpp"

namespace stvf {
namespace {

/// A shorter bunch would not be worth its request, which the root reads within a millisecond.
constexpr double shortest_bunch = 2e-3;

}  // namespace

Dealer::Dealer(std::vector<Stock> stocks, int ranks, bool is_dynamic)
    : stocks_(std::move(stocks)), dealt_(stocks_.size()), ends_(ranks) {
  for (int term = 0; term < std::ssize(stocks_); ++term) {
    if (stocks_[term].batches > 0) order_.push_back(term);
  }
  // A single rank has no gaps to fill. It takes the coarse levels first, which give a run that is
  // stopped an estimate.
  std::ranges::stable_sort(order_, std::greater(), [&](int term) {
    return std::pair(stocks_[term].group_size, ranks > 1 ? stocks_[term].seconds : 0);
  });
  for (const int term : order_) {
    const int size = stocks_[term].group_size;
    STVF_ASSERT((sizes_.empty() ? ranks : sizes_.back()) % size == 0);
    if (sizes_.empty() || size < sizes_.back()) sizes_.push_back(size);
  }
  if (is_dynamic) {
    for (const int size : sizes_) play_through(size);
  } else {
    deal_in_turn();
  }
  dealt_at_first_ = dealt_;
}

std::optional<Task> Dealer::bunch(int group_size, const std::vector<std::int64_t>& dealt,
                                  double least_seconds) const {
  std::optional<int> dearest;
  double seconds_left = 0;
  for (const int term : order_) {
    const Stock& stock = stocks_[term];
    if (stock.group_size != group_size || dealt[term] == stock.batches) continue;
    dearest = dearest.value_or(term);
    seconds_left += double(stock.batches - dealt[term]) * stock.seconds;
  }
  if (!dearest) return std::nullopt;
  // A group takes half of its even share, which leaves room for errors of the model.
  const double groups = double(ends_.size()) / group_size;
  const double seconds = std::max(seconds_left / (2 * groups), least_seconds);
  const Stock& stock = stocks_[*dearest];
  const auto left = double(stock.batches - dealt[*dearest]);
  return Task{.term = *dearest,
              .count = std::int64_t(std::clamp(seconds / stock.seconds, 1.0, left))};
}

// A single term goes in short bunches, so that a run which is stopped has nearly all samples up to
// some number. The limit grows with the ranks, so that the root gets 10,000 requests a second at
// most.
Task Dealer::take(Task task) {
  if (order_.size() == 1) {
    const double longest_bunch = std::max(0.05, 1e-4 * double(ends_.size()));
    task.count = std::clamp<std::int64_t>(std::int64_t(longest_bunch / stocks_[task.term].seconds),
                                          1, task.count);
  }
  task.first = std::exchange(dealt_[task.term], dealt_[task.term] + task.count);
  return task;
}

// The root answers requests only between its time steps. So where there are several terms the last
// groups are served first, which leaves the root the shortest steps.
void Dealer::play_through(int group_size) {
  const int groups = int(ends_.size()) / group_size;
  const auto leader_at = [&](int turn) {
    return (order_.size() > 1 ? groups - 1 - turn : turn) * group_size;
  };
  using Turn = std::pair<double, int>;
  std::priority_queue<Turn, std::vector<Turn>, std::greater<>> queue;
  for (int turn = 0; turn < groups; ++turn) queue.emplace(ends_[leader_at(turn)], turn);
  std::vector<bool> has_begun(groups);
  for (std::vector<std::int64_t> played = dealt_;;) {
    const auto [start, turn] = queue.top();
    const std::optional<Task> task =
        bunch(group_size, played, has_begun[turn] ? shortest_bunch : 0);
    if (!task) return;
    if (!has_begun[turn]) first_tasks_.push_back({leader_at(turn), take(*task)});
    has_begun[turn] = true;
    played[task->term] += task->count;
    const double end = start + double(task->count) * stocks_[task->term].seconds;
    std::fill_n(ends_.begin() + leader_at(turn), group_size, end);
    queue.pop();
    queue.emplace(end, turn);
  }
}

// Each term begins with the group after the one that got the last batch of the term before.
void Dealer::deal_in_turn() {
  const auto ranks = std::ssize(ends_);
  std::int64_t next_rank = 0;
  for (const int term : order_) {
    const auto [size, batches, seconds] = stocks_[term];
    const std::int64_t groups = ranks / size;
    for (std::int64_t first = 0; first < std::min(groups, batches); ++first) {
      const auto leader = int((next_rank + first * size) % ranks);
      const std::int64_t count = (batches - first - 1) / groups + 1;
      first_tasks_.push_back({leader, {term, first, count, groups}});
      std::fill_n(ends_.begin() + leader, size, ends_[leader] + double(count) * seconds);
    }
    next_rank = (next_rank + batches * size) % ranks;
    dealt_[term] = batches;
  }
}

std::vector<Task> Dealer::first_tasks(int rank, int group_size) const {
  std::vector<Task> own;
  for (const auto& [leader, task] : first_tasks_) {
    if (stocks_[task.term].group_size == group_size && leader == rank - rank % group_size) {
      own.push_back(task);
    }
  }
  return own;
}

bool Dealer::takes_requests(int group_size) const {
  return bunch(group_size, dealt_at_first_, 0).has_value();
}

bool Dealer::needs_root() const {
  return ends_.front() > 0 ||
         std::ranges::any_of(sizes_, [&](int size) { return takes_requests(size); });
}

std::optional<Task> Dealer::next(int group_size) {
  const std::optional<Task> task = bunch(group_size, dealt_, shortest_bunch);
  return task ? std::optional(take(*task)) : std::nullopt;
}

double Dealer::seconds() const { return std::ranges::max(ends_); }

double Dealer::work() const {
  double sum = 0;
  for (const auto& [size, batches, seconds] : stocks_) sum += size * double(batches) * seconds;
  return sum;
}

int Dealer::busy_ranks() const {
  return int(std::ranges::count_if(ends_, [](double end) { return end > 0; }));
}

}  // namespace stvf
