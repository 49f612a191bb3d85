// Lets all ranks share work whose input and results belong to the root.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "parallel/comm.hpp"

namespace stvf {

/// For k from 0 to below the root's `count`, the root makes input_of(k), some rank applies `work`
/// to it, and the root passes the result to `take`, in the order of k. Inputs and results may have
/// any type that a Packet can hold. None of the three functions may throw an error that is meant to
/// reach all ranks. Collective.
template <class InputOf, class Work, class Take>
void farm_out(const Comm& comm, std::int64_t count, InputOf input_of, Work work, Take take) {
  using Input = std::invoke_result_t<InputOf, std::int64_t>;
  comm.broadcast(count);
  for (std::int64_t first = 0; first < count; first += comm.size()) {
    // The root keeps the last piece of each wave, so that the others can start first.
    const int helpers = int(std::min<std::int64_t>(count - first, comm.size())) - 1;
    if (comm.is_root()) {
      for (int rank = 1; rank <= helpers; ++rank) comm.send(rank, input_of(first + rank - 1));
      auto own = work(input_of(first + helpers));
      for (int rank = 1; rank <= helpers; ++rank) {
        decltype(own) result;
        comm.receive(rank, result);
        take(std::move(result));
      }
      take(std::move(own));
    } else if (comm.rank() <= helpers) {
      Input input;
      comm.receive(0, input);
      comm.send(0, work(std::move(input)));
    }
  }
}

}  // namespace stvf
