// How the ranks form groups, and how many samples a group advances at once.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "mesh/domain.hpp"

namespace stvf {

struct Layout {
  int groups = 1;
  int group_size = 1;
  int lanes = 1;
  double bytes_per_rank = 0;   // the predicted peak, of the rank that needs most
  double bytes_of_guides = 0;  // among those
  /// The batches from this sample on start their steps from guides (flow/guides.hpp).
  std::optional<std::int64_t> first_guided;

  [[nodiscard]] bool is_guided(std::int64_t sample) const {
    return first_guided && sample >= *first_guided;
  }
};

struct Node {
  double memory = 0;  // the bytes that the job may use
  std::vector<int> ranks;
};

/// In order of their lowest ranks. Collective.
[[nodiscard]] std::vector<Node> nodes_of(const Comm& world);

/// Peak bytes.
struct Footprint {
  double each_rank = 0;
  double leader = 0;  // on top of that, for the first rank of each group
  double root = 0;    // on top of both
  double guides = 0;  // the part of each rank's that they take

  [[nodiscard]] double on_root() const { return each_rank + leader + root; }
};

struct LayoutRequest {
  int ranks = 1;
  std::int64_t samples = 1;
  int dim = 2;
  MeshSize mesh;
  bool is_read_whole = false;  // by the root
  bool is_sharp = false;
  int group_size = 0;  // 0: to be chosen
  int lanes = 0;       // 0: to be chosen
  std::vector<Node> nodes;
  std::function<Footprint(int group_size, int lanes)> footprint;
};

/// Of the layouts that fit the memory and keep most groups busy, the quickest by a model that
/// uses no timing. Refuses if none fits.
[[nodiscard]] Layout choose_layout(const LayoutRequest& request);

/// The layout with the memory that the request now predicts for it, unless that is too much.
[[nodiscard]] std::optional<Layout> if_it_fits(const LayoutRequest& request, Layout layout);

/// A rank's communicators. Consecutive ranks form a group, so that it stays on few nodes.
struct Team {
  /// Collective.
  Team(const Comm& all, int group_size)
      : world(all), group(all.split(all.rank() / group_size)), peers(all.split(group.rank())) {}

  Comm world;
  Comm group;
  Comm peers;  // the ranks that hold the same piece of the mesh, one from each group
};

}  // namespace stvf
