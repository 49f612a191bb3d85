// Hands batches of samples to the groups.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <tuple>
#include <vector>

#include "sampling/layout.hpp"

namespace stvf {

/// The samples of a range that are not done yet, in batches. A batch holds samples with the same
/// quotient by the lane count, so it does not depend on who runs it.
class BatchList {
 public:
  BatchList() = default;
  /// `done` is sorted.
  BatchList(std::int64_t first, std::int64_t end, const std::vector<std::int64_t>& done, int lanes);

  static auto members(auto& self) {
    return std::tie(self.gaps_, self.lanes_, self.batches_, self.samples_);
  }

  [[nodiscard]] std::int64_t batches() const { return batches_; }
  [[nodiscard]] std::int64_t samples() const { return samples_; }
  [[nodiscard]] std::vector<std::int64_t> operator[](std::int64_t index) const;

 private:
  struct Gap {
    std::int64_t first, end;
    std::int64_t first_batch;
  };

  std::vector<Gap> gaps_;
  int lanes_ = 1;
  std::int64_t batches_ = 0;
  std::int64_t samples_ = 0;
};

/// Groups draw from a counter in a window on the root. Some MPIs answer only between the root's
/// time steps, so a group asks for its next batch while it runs this one. Where MPI cannot make the
/// window, the groups take turns.
class Dispatcher {
 public:
  /// Collective over the world, like the destructor.
  Dispatcher(const Team& team, bool try_counter);
  Dispatcher(const Dispatcher&) = delete;
  Dispatcher& operator=(const Dispatcher&) = delete;
  ~Dispatcher();

  [[nodiscard]] bool is_dynamic() const { return is_dynamic_; }

  /// Starts on a new list, after every group has drawn past the end of the last.
  void start(std::int64_t batches);
  /// The index of this group's next batch; past the end if there is none. Collective over the
  /// group.
  [[nodiscard]] std::int64_t next();

  /// Before each time step: lets MPI carry questions and answers on. Not collective.
  void serve(bool is_last_step);

 private:
  void ask();

  const Team& team_;
  MPI_Win window_ = MPI_WIN_NULL;
  bool is_dynamic_ = false;
  bool has_asked_ = false;
  MPI_Request question_ = MPI_REQUEST_NULL;
  std::int64_t answer_ = 0;
  std::int64_t drawn_ = 0;   // by this group, from this list
  std::int64_t origin_ = 0;  // the counter's value at the start of this list
  std::int64_t batches_ = 0;
};

}  // namespace stvf
