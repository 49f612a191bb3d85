// Chooses the layout of each term in a round: the size of its groups, and its number of lanes. The
// rule is our own. Like that of Drzisga, Gmeiner, Ruede, Scheichl and Wohlmuth (2017), it uses
// groups only as large as the round needs:
//   1. A term's candidates are the group sizes that divide the ranks, with one lane and with eight.
//   2. For a limit on the time of one batch, each term takes the candidate with the least work that
//      keeps to it. Each group size must divide the larger ones.
//   3. Of all limits, the one wins whose round is the quickest, when the Dealer plays it through.
//   4. While the terms do not fit the memory together, the largest loses its choice.
//
// The layout changes the last bits of a sample. So the times come from a fixed model, and the
// choice depends on counts alone, never on a timing or on what a checkpoint holds already.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "mesh/mesh.hpp"
#include "sampling/nodes.hpp"

namespace stvf {

struct Layout {
  int group_size = 1;
  int lanes = 1;

  bool operator==(const Layout&) const = default;
};

/// What the job offers to all terms, and what its options demand of them.
struct Machine {
  int ranks = 1;
  std::vector<Node> nodes;
  int group_size = 0;  // 0 leaves it to be chosen.
  bool is_dynamic = true;
};

/// One of the paths that a sample solves.
struct PathSize {
  MeshSize mesh;
  int steps = 1;
  double stiffness = 0;
  bool has_factors = false;  // It may have them on a group of one rank.
};

struct LayoutRequest {
  std::int64_t samples = 1;  // The round adds so many. A term without any only takes up memory.
  int dim = 2;
  std::vector<PathSize> paths;
  int lanes = 0;  // 0 leaves it to be chosen.
  /// A term without samples keeps this layout if there is room.
  std::optional<Layout> present;
  std::function<Footprint(Layout)> footprint;

  [[nodiscard]] MeshSize finest_mesh() const;
  /// Returns the modelled time of one batch.
  [[nodiscard]] double seconds(Layout layout) const;
};

struct RoundLayout {
  std::vector<Layout> terms;
  MemoryLoad memory;
};

/// If the terms cannot fit the memory, the result has the least that they need. Refuses a term that
/// is past the limits of size, or a group size that the machine cannot form. Not collective.
[[nodiscard]] RoundLayout choose_layouts(const Machine& machine,
                                         std::span<const LayoutRequest> requests);

}  // namespace stvf
