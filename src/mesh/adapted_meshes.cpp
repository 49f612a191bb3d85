#include "mesh/adapted_meshes.hpp"

#include <cmath>
#include <cstddef>
#include <exception>
#include <utility>

#include "base/error.hpp"
#include "mesh/distribute.hpp"

namespace stvf {

AdaptedMeshes::AdaptedMeshes(Mesh whole, int first_halvings, Comm world)
    : dim_(whole.dim), first_halvings_(first_halvings), world_(std::move(world)) {
  if (world_.is_root()) {
    finest_.emplace(std::move(whole));
    keep_mesh();
  }
  extend(-first_halvings_, {});
}

void AdaptedMeshes::keep_mesh() {
  AdaptiveMesh& finest = finest_.value();
  sizes_.push_back({double(finest.mesh().cells.size()), double(finest.mesh().vertices.size())});
  if (finest.halvings() < first_halvings_) return;
  if (finest.halvings() == first_halvings_) finest.become_origin();
  KeptMesh& kept = meshes_.emplace_back(KeptMesh{finest.mesh(), {}});
  for (std::size_t c = 0; c < kept.mesh.cells.size(); ++c) {
    kept.origins.push_back(finest.origin(c));
  }
  digests_.push_back(kept.mesh.digest());
}

// The work is on a copy, so that a refusal leaves the last mesh as it is.
AdaptiveMesh AdaptedMeshes::halved(const Refiner& refine) const {
  AdaptiveMesh next = finest_.value();
  next.allow_one_more_halving();
  refine(next);
  return next;
}

void AdaptedMeshes::work_ahead(const Refiner& refine) {
  try {
    if (!ahead_) ahead_ = halved(refine);
  } catch (const std::exception&) {
    ahead_.reset();
  }
}

void AdaptedMeshes::extend(int refinements, const Refiner& refine) {
  world_.on_root([&] {
    while (!has(refinements)) {
      finest_ = ahead_ ? std::move(*ahead_) : halved(refine);
      ahead_.reset();
      keep_mesh();
    }
  });
  world_.broadcast(sizes_, digests_);
  meshes_.resize(digests_.size(), {{dim_, {}, {}}, {}});
}

MeshSize AdaptedMeshes::size(int refinements) const {
  if (has(refinements)) return sizes_.at(first_halvings_ + refinements);
  const double growth =
      std::exp2((dim_ - 1) * (first_halvings_ + refinements + 1 - int(sizes_.size())));
  return {growth * sizes_.back().cells, growth * sizes_.back().vertices};
}

std::vector<Mesh> AdaptedMeshes::pieces(int finest, int ranks, const Partitioner& partition) const {
  STVF_ASSERT(has(finest));
  std::vector<double> descendants(whole(0).cells.size());
  for (const int origin : meshes_[finest].origins) ++descendants[origin];
  const std::vector<int> piece_of = partition(whole(0), descendants);

  // DMPlex distributes mesh 0, and the cells of the finer ones follow their origins.
  std::vector<Mesh> result;
  for (int refinements = 0; refinements <= finest; ++refinements) {
    std::vector<int> targets = meshes_[refinements].origins;
    for (int& target : targets) target = piece_of[target];
    result.push_back(refinements == 0 && ranks > 1
                         ? distribute(whole(0), targets, world_)
                         : handed_out(whole(refinements), targets, ranks, world_));
  }
  return result;
}

}  // namespace stvf
