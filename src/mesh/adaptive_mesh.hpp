// A whole mesh that is refined in places by bisection, and stays conforming.
//
// The rule is Maubach's, which in 2D is newest vertex bisection. It makes finitely many shapes from
// each cell, and `dim` bisections halve a cell. Those of all cells always fit together, so keeping
// the mesh conforming never makes a cell finer than uniform refinement would.
#pragma once

#include <cstddef>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// A vertex's id is its index. A new vertex has the ids of its edge's ends as its parents.
class AdaptiveMesh {
 public:
  explicit AdaptiveMesh(Mesh whole);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  /// No cell may have been halved more often than this.
  [[nodiscard]] int halvings() const { return halvings_; }
  [[nodiscard]] bool is_finest(std::size_t cell) const {
    return lineages_[cell].bisections == halvings_ * mesh_.dim;
  }
  /// The cell that it was part of at the last `become_origin`.
  [[nodiscard]] int origin(std::size_t cell) const { return lineages_[cell].origin; }

  void allow_one_more_halving() { ++halvings_; }
  /// Halves the marked cells as far as is allowed, and bisects others until no vertex hangs.
  void halve(const std::vector<std::uint8_t>& marks);
  void become_origin();

 private:
  struct Lineage {
    int origin = 0;
    int bisections = 0;
    int wanted = 0;  // bisections
  };

  [[nodiscard]] bool has_split_edge(const Cell& cell) const;
  [[nodiscard]] int midpoint(int a, int b);
  void bisect(std::size_t cell);

  Mesh mesh_;
  int halvings_ = 0;
  std::vector<Lineage> lineages_;
  // During `halve`.
  std::unordered_map<std::uint64_t, int> midpoints_;
  std::vector<std::uint8_t> ends_split_edge_;
};

}  // namespace stvf
