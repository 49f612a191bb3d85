// One rank's work in a round. It goes through the round's group sizes from the largest down, and in
// each of its groups it solves the tasks that the Dealer gives. It advances a batch tick by tick, a
// tick being one time step of the noise, and between two ticks obeys the Coordinator.
#pragma once

#include <exception>
#include <vector>

#include "sampling/coordinator.hpp"
#include "sampling/sampler.hpp"

namespace stvf {

/// The batches that a round is to add to a term.
struct Workload {
  Sampler* sampler;
  BatchList batches;
  double seconds;  // This is the modelled time of one batch.
};

struct RoundOutcome {
  bool stops = false;
  std::exception_ptr failure;  // Only the ranks of the failed group have it.
  double busy_seconds = 0;     // This rank has solved batches for so long.
};

/// Leaves the finished samples in the parts of their groups. `dealer` has a stock for each
/// workload. Collective over the world.
[[nodiscard]] RoundOutcome work_through(const Job& job, const std::vector<Workload>& workloads,
                                        Dealer& dealer, ProgressLine line);

}  // namespace stvf
