#include "mesh/grid.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

namespace stvf {

Grid grid_of(const Mesh& mesh) {
  Grid grid{.dim = mesh.dim, .sources = mesh.vertices_by_id()};
  std::vector<int> place(mesh.vertices.size());
  grid.points.reserve(place.size());
  for (const int v : grid.sources) {
    place[v] = int(grid.points.size());
    grid.points.push_back(mesh.vertices[v].point);
  }
  grid.corners.reserve(mesh.cells.size() * (mesh.dim + 1));
  for (const Cell& cell : mesh.cells) {
    const std::array<int, 4> oriented = mesh.oriented_corners(cell);
    for (int k = 0; k <= mesh.dim; ++k) grid.corners.push_back(place[oriented[k]]);
  }
  return grid;
}

}  // namespace stvf
