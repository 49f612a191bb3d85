// The nested meshes of -mesh_refinement adaptive, which the root builds and holds whole.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "mesh/adaptive_mesh.hpp"
#include "parallel/comm.hpp"

namespace stvf {

/// The meshes are indexed by `refinements`. Mesh 0 is the run's mesh after -mesh_refine, and each
/// further mesh has one more halving of the finest h. A mesh does not depend on how many follow it.
class AdaptedMeshes {
 public:
  /// Refines the mesh where it is needed, as far as its number of halvings allows.
  using Refiner = std::function<void(AdaptiveMesh&)>;
  /// Returns the piece that each cell goes to, given the work that each cell stands for.
  using Partitioner = std::function<std::vector<int>(const Mesh&, const std::vector<double>&)>;

  /// `whole` has its cells on the root. Mesh 0 is `whole` after `first_halvings` halvings, so
  /// unless that is 0, `extend` must build it before it is used. Collective.
  AdaptedMeshes(Mesh whole, int first_halvings, Comm world);

  /// Builds the meshes up to the one with that many refinements. `refine` runs on the root, once
  /// for each new halving. Collective.
  void extend(int refinements, const Refiner& refine);

  /// Builds the next mesh on the root, and keeps it for `extend`. Nothing else shows it, so it
  /// changes no decision. A failure is left to `extend` too. Only the root calls it.
  void work_ahead(const Refiner& refine);

  [[nodiscard]] bool has(int refinements) const {
    return first_halvings_ + refinements < std::ssize(sizes_);
  }
  /// Returns the size of a mesh. For one that is not built yet, it assumes that only the cells
  /// along a jump are refined, so that each halving multiplies the size by 2^(dim - 1).
  [[nodiscard]] MeshSize size(int refinements) const;
  [[nodiscard]] const std::string& digest(int refinements) const {
    return digests_.at(refinements);
  }
  /// Returns a mesh that is built. It has cells on the root alone.
  [[nodiscard]] const Mesh& whole(int refinements) const { return meshes_.at(refinements).mesh; }

  /// Returns this rank's pieces of the meshes 0 to `finest`, which all cover the same region, on
  /// the first `ranks` of the world. The partition balances the cells of the finest mesh. In the
  /// refined pieces, `Vertex::parents` holds ids and not local indices. Collective.
  [[nodiscard]] std::vector<Mesh> pieces(int finest, int ranks, const Partitioner& partition) const;

 private:
  struct KeptMesh {
    Mesh mesh;
    std::vector<int> origins;  // Each cell lies in this cell of mesh 0.
  };

  void keep_mesh();
  [[nodiscard]] AdaptiveMesh halved(const Refiner& refine) const;

  int dim_;
  int first_halvings_;
  Comm world_;
  std::optional<AdaptiveMesh> finest_, ahead_;  // Only the root has these.
  std::vector<KeptMesh> meshes_;
  std::vector<MeshSize> sizes_;  // Entry k is the size after k halvings of `whole`.
  std::vector<std::string> digests_;
};

}  // namespace stvf
