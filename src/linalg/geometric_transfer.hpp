// A coarse level from the mesh's geometry alone, so that it serves all lanes, time steps and Newton
// iterations. On nested meshes it is the coarser mesh.
#pragma once

#include <vector>

#include "linalg/coarse_nodes.hpp"
#include "linalg/preconditioner.hpp"

namespace stvf {

/// All copies of a shared row have the same parents, so neither P nor its transpose needs a
/// message.
class GeometricTransfer : public Transfer {
 public:
  /// Replaces the fine level's geometry by the coarse one's. Collective.
  GeometricTransfer(const Matrix& fine, LevelGeometry& geometry);

  void update() override;
  [[nodiscard]] Matrix coarse_matrix() const override { return {sparsity_, values_, fine_.simd}; }
  void restrict(const Additive<SolverArray>& fine, Additive<SolverArray>& coarse) const override;
  void prolong(const Consistent<SolverArray>& coarse, Consistent<SolverArray>& fine) const override;

 private:
  struct Parent {
    int row;
    float weight;
  };
  /// coarse[coarse_slot] += factor fine[fine_slot], in P^T A P.
  struct Term {
    int fine_slot;
    int coarse_slot;
    float factor;
  };

  template <class Visit>
  void for_parents(int i, Visit visit) const {
    for (int k = parent_start_[i], end = parent_start_[i + 1]; k < end; ++k) {
      visit(parents_[k].row, parents_[k].weight);
    }
  }
  template <class Visit>
  void for_galerkin_terms(Visit visit) const;
  template <class Number>
  void galerkin(const Number* fine, Number* coarse) const;

  Matrix fine_;
  Sparsity sparsity_;
  SolverArray values_;
  std::vector<int> parent_start_{0};
  std::vector<Parent> parents_;
  std::vector<Term> terms_;
};

}  // namespace stvf
