#include "mesh/adapted_levels.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include "base/error.hpp"
#include "mesh/distribute.hpp"

namespace stvf {

AdaptedLevels::AdaptedLevels(Mesh whole, int refinements, Comm world)
    : dim_(whole.dim), refinements_(refinements), world_(std::move(world)) {
  if (world_.is_root()) {
    finest_.emplace(std::move(whole));
    keep_level();
  }
  extend(-refinements_, {});
}

void AdaptedLevels::keep_level() {
  AdaptiveMesh& finest = finest_.value();
  sizes_.push_back({double(finest.mesh().cells.size()), double(finest.mesh().vertices.size())});
  if (finest.halvings() < refinements_) return;
  if (finest.halvings() == refinements_) finest.become_origin();
  Level& level = levels_.emplace_back(Level{finest.mesh(), {}});
  for (std::size_t c = 0; c < level.mesh.cells.size(); ++c) {
    level.origins.push_back(finest.origin(c));
  }
  digests_.push_back(level.mesh.digest());
}

void AdaptedLevels::extend(int level, const Refiner& refine) {
  world_.on_root([&] {
    while (!has(level)) {
      AdaptiveMesh next = finest_.value();  // so that a refusal leaves the last level as it is
      next.allow_one_more_halving();
      refine(next);
      finest_ = std::move(next);
      keep_level();
    }
  });
  world_.broadcast(sizes_, digests_);
  levels_.resize(digests_.size(), {{dim_, {}, {}}, {}});
}

MeshSize AdaptedLevels::size(int level) const {
  if (has(level)) return sizes_.at(refinements_ + level);
  const double growth = std::exp2((dim_ - 1) * (refinements_ + level + 1 - int(sizes_.size())));
  return {growth * sizes_.back().cells, growth * sizes_.back().vertices};
}

std::vector<Mesh> AdaptedLevels::pieces(int finest, const Partitioner& partition) const {
  STVF_ASSERT(has(finest));
  std::vector<double> descendants(whole(0).cells.size());
  for (const int origin : levels_[finest].origins) ++descendants[origin];
  const std::vector<int> piece_of = partition(whole(0), descendants);

  std::vector<std::array<int, 2>> parents;
  for (std::size_t v = 0; finest > 0 && v < whole(finest).vertices.size(); ++v) {
    parents.push_back(whole(finest).vertices[v].parents);
  }
  world_.broadcast(parents);

  std::vector<Mesh> result;
  for (int level = 0; level <= finest; ++level) {
    std::vector<int> targets = levels_[level].origins;
    for (int& target : targets) target = piece_of[target];
    Mesh& piece = result.emplace_back(distribute(whole(level), targets, world_));
    if (level == 0) continue;
    for (Vertex& vertex : piece.vertices) vertex.parents = parents[vertex.id];
  }
  return result;
}

}  // namespace stvf
