#include "fem/canonical.hpp"

#include <algorithm>
#include <cstdint>

#include "base/error.hpp"

namespace stvf {

Canonical<std::vector<double>> to_canonical(const Space& space, std::span<const double> local,
                                            std::size_t width) {
  STVF_ASSERT(local.size() == space.vertices() * width);
  const Comm& comm = space.comm();
  std::vector<std::int64_t> ids = space.mesh().ids();
  std::vector<double> piece(local.begin(), local.end());
  if (!comm.is_root()) {
    comm.send(0, ids, piece);
    return {};
  }
  Canonical<std::vector<double>> whole(space.facts().vertices * width);
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank > 0) comm.receive(rank, ids, piece);
    for (std::size_t v = 0; v < ids.size(); ++v) {
      std::copy_n(&piece[v * width], width, &whole[ids[v] * width]);
    }
  }
  return whole;
}

std::vector<double> from_canonical(const Space& space, const Canonical<std::vector<double>>& whole,
                                   std::size_t width) {
  const Comm& comm = space.comm();
  std::vector<std::int64_t> ids = space.mesh().ids();
  std::vector<double> piece;
  if (!comm.is_root()) {
    comm.send(0, ids);
    comm.receive(0, piece);
    return piece;
  }
  STVF_ASSERT(whole.size() == space.facts().vertices * width);
  const auto select = [&](const std::vector<std::int64_t>& wanted) {
    piece.resize(wanted.size() * width);
    for (std::size_t v = 0; v < wanted.size(); ++v) {
      std::copy_n(&whole[wanted[v] * width], width, &piece[v * width]);
    }
    return piece;
  };
  for (int rank = 1; rank < comm.size(); ++rank) {
    std::vector<std::int64_t> wanted;
    comm.receive(rank, wanted);
    comm.send(rank, select(wanted));
  }
  return select(ids);
}

}  // namespace stvf
