// Combines the copies that several ranks hold of one vertex.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "parallel/comm.hpp"

namespace stvf {

/// Every holder of an entry hears from every other holder, so a sum takes one round of messages
/// where a PetscSF needs two (reduce, then broadcast). The lowest holder owns the entry.
class Halo {
 public:
  enum class Role : std::uint8_t { unshared, owned, ghost };

  Halo() = default;
  /// Entries on different ranks are copies if their ids are equal. Collective.
  Halo(Comm comm, std::span<const std::int64_t> ids);

  /// From the entries that are shared with each other rank, in an order on which both sides agree.
  Halo(Comm comm, std::map<int, std::vector<int>> shared_with);

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] std::vector<Role> roles(std::size_t entries) const;
  /// The new place of each entry, if they are sorted by role and otherwise keep their order.
  [[nodiscard]] std::vector<int> places_by_role(int entries) const;
  /// The halo after entry i has moved to new_index[i], less the entries that land from `end` on.
  /// Entries may land on one place if they have the same holders, and do so on all of them.
  [[nodiscard]] Halo renumbered(std::span<const int> new_index, int end) const;

  /// Calls visit(rank, entries) for each other rank that holds any, in rank order.
  template <class Visit>
  void for_others(Visit visit) const {
    for (const Holder& holder : holders_) {
      if (holder.rank != comm_.rank()) visit(holder.rank, holder.entries);
    }
  }

  /// Replaces each shared entry (`width` items) by merge(...merge(T{}, copy 0)..., last copy).
  /// All holders merge in rank order, so they agree to the last bit. Collective.
  template <class T, class Merge>
  void combine(T* entries, int width, Merge merge) const {
    if (holders_.empty()) return;
    const std::size_t bytes = sizeof(T) * width;
    const std::byte* received = swap_copies(reinterpret_cast<const std::byte*>(entries), bytes);
    for (const int i : holders_[own_place_].entries) {
      std::fill_n(entries + std::size_t(i) * width, width, T{});
    }
    for (const Holder& holder : holders_) {
      for (const int i : holder.entries) {
        T* entry = entries + std::size_t(i) * width;
        for (int k = 0; k < width; ++k, received += sizeof(T)) {
          T copy;
          std::memcpy(&copy, received, sizeof(T));
          entry[k] = merge(entry[k], copy);
        }
      }
    }
  }

  template <class T>
  void sum(T* entries, int width = 1) const {
    combine(entries, width, std::plus<T>{});
  }
  /// Sets a flag wherever any holder has it set.
  void unite(std::vector<std::uint8_t>& flags) const {
    combine(flags.data(), 1, std::bit_or<std::uint8_t>{});
  }

 private:
  struct Holder {
    int rank;
    std::vector<int> entries;  // in an order on which both sides agree
  };

  void add_own_entries();
  /// Returns the copies of all holders, one after the other.
  const std::byte* swap_copies(const std::byte* entries, std::size_t entry_bytes) const;

  Comm comm_ = Comm::self();
  std::vector<Holder> holders_;  // in rank order, this rank among them
  std::size_t own_place_ = 0;
  mutable std::vector<std::byte> sent_, received_;
  mutable std::vector<MPI_Request> requests_;
};

}  // namespace stvf
