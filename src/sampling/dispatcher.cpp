#include "sampling/dispatcher.hpp"

#include <algorithm>
#include <numeric>

namespace stvf {

BatchList::BatchList(std::int64_t first, std::int64_t end, const std::vector<std::int64_t>& done,
                     int lanes)
    : lanes_(lanes) {
  const auto add_gap = [&](std::int64_t until) {
    if (first >= until) return;
    gaps_.push_back({first, until, batches_});
    batches_ += (until - 1) / lanes - first / lanes + 1;
    samples_ += until - first;
  };
  for (const std::int64_t sample : done) {
    add_gap(std::min(sample, end));
    first = std::max(first, sample + 1);
  }
  add_gap(end);
}

std::vector<std::int64_t> BatchList::operator[](std::int64_t index) const {
  const Gap& gap = *(std::partition_point(gaps_.begin(), gaps_.end(),
                                          [&](const Gap& g) { return g.first_batch <= index; }) -
                     1);
  const std::int64_t start = (gap.first / lanes_ + index - gap.first_batch) * lanes_;
  std::vector<std::int64_t> samples(std::min(start + lanes_, gap.end) - std::max(start, gap.first));
  std::iota(samples.begin(), samples.end(), std::max(start, gap.first));
  return samples;
}

Dispatcher::Dispatcher(const Team& team, bool try_counter) : team_(team) {
  if (!try_counter || team.peers.size() == 1) return;
  if (team.group.is_root()) {
    // Only on memory that MPI allocates does a fetch progress while its target computes.
    MPI_Comm leaders = team.peers.get();
    MPI_Comm_set_errhandler(leaders, MPI_ERRORS_RETURN);
    std::int64_t* counter = nullptr;
    const int outcome = MPI_Win_allocate(sizeof *counter, sizeof *counter, MPI_INFO_NULL, leaders,
                                         &counter, &window_);
    MPI_Comm_set_errhandler(leaders, MPI_ERRORS_ARE_FATAL);
    is_dynamic_ = !team.peers.any(outcome != MPI_SUCCESS);
    if (is_dynamic_) {
      MPI_Win_lock_all(MPI_MODE_NOCHECK, window_);
      *counter = 0;
      MPI_Win_sync(window_);
      MPI_Barrier(leaders);
    } else {
      window_ = MPI_WIN_NULL;  // freeing is collective, so one that only some have is left
    }
  }
  team.group.broadcast(is_dynamic_);
}

Dispatcher::~Dispatcher() {
  if (window_ == MPI_WIN_NULL) return;
  MPI_Win_unlock_all(window_);
  MPI_Win_free(&window_);
}

void Dispatcher::start(std::int64_t batches) {
  origin_ += std::exchange(batches_, batches);  // each batch that was run is followed by one fetch
  drawn_ = 0;
}

std::int64_t Dispatcher::next() {
  const std::int64_t groups = team_.peers.size();
  std::int64_t index = drawn_ * groups + team_.peers.rank();
  if (drawn_++ == 0 || !is_dynamic_) return index;  // the first needs no asking
  if (team_.group.is_root()) {
    const std::int64_t one = 1;
    MPI_Fetch_and_op(&one, &index, MPI_INT64_T, 0, 0, MPI_SUM, window_);
    MPI_Win_flush(0, window_);
    index += groups - origin_;
  }
  team_.group.broadcast(index);
  return index;
}

}  // namespace stvf
