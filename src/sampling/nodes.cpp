#include "sampling/nodes.hpp"

#include <algorithm>

#include "base/machine.hpp"

namespace stvf {

std::vector<Node> nodes_of(const Comm& world) {
  struct Place {
    int lowest_neighbour;
    double memory;
  };
  const std::vector<Place> places =
      world.all_gather(std::vector{Place{world.node().min(world.rank()), node_memory()}});
  constexpr double usable = 0.9;  // The rest of the memory is left to the system.
  std::vector<Node> nodes(places.size());
  for (int rank = 0; rank < world.size(); ++rank) {
    Node& node = nodes[places[rank].lowest_neighbour];
    node.memory = usable * places[rank].memory;
    node.ranks.push_back(rank);
  }
  std::erase_if(nodes, [](const Node& node) { return node.ranks.empty(); });
  return nodes;
}

MemoryLoad::MemoryLoad(std::span<const Node> nodes, std::span<const Footprint> terms) {
  const auto bytes_of = [&](int rank) {
    double own = 0;
    double shared = 0;
    for (const Footprint& term : terms) {
      const auto on_rank = [&](const RankBytes& bytes) {
        return bytes.each_rank + (rank % term.group_size == 0 ? bytes.leader : 0) +
               (rank == 0 ? bytes.root : 0);
      };
      own += on_rank(term.own);
      shared = std::max(shared, on_rank(term.shared));
    }
    return own + shared;
  };
  for (const Node& node : nodes) {
    double bytes = 0;
    for (const int rank : node.ranks) bytes += bytes_of(rank);
    if (bytes / node.memory <= share()) continue;
    needed = bytes;
    available = node.memory;
  }
  on_root = bytes_of(0);
  for (const Footprint& term : terms) of_guides += term.guides;
}

}  // namespace stvf
