#include "flow/preconditioner_choice.hpp"

#include <algorithm>
#include <span>

#include "linalg/geometric_multigrid.hpp"
#include "linalg/smoothers.hpp"

namespace stvf {
namespace {

LevelGeometry geometry_of(const Space& space) {
  const Mesh& mesh = space.mesh();
  const int rows = space.sparsity().rows;
  LevelGeometry geometry{{}, space.mass_matrix(Mass::consistent)};
  geometry.nodes.reserve(rows);
  for (int i = 0; i < rows; ++i) {
    geometry.nodes.push_back({mesh.vertices[i].id, mesh.vertices[i].depth});
  }
  for (const Cell& cell : mesh.cells) {
    const auto corners = std::span(cell.corners).first(mesh.dim + 1);
    if (*std::max_element(corners.begin(), corners.end()) < rows) continue;
    for (const int i : corners) {
      if (i < rows) geometry.nodes[i].near_fixed = true;
    }
  }
  geometry.complete_nodes(space.sparsity());
  return geometry;
}

}  // namespace

std::unique_ptr<Preconditioner> preconditioner_for(const Space& space, const Matrix& matrix,
                                                   double stiffness) {
  const bool is_chain = space.dim() == 1 && space.comm().size() == 1;
  if (is_chain || stiffness <= cholesky_stiffness)
    return std::make_unique<IncompleteCholesky>(matrix, is_chain);
  return geometric_multigrid(matrix, geometry_of(space), space.dim(), stiffness);
}

}  // namespace stvf
