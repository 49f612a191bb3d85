#include "mesh/box.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace stvf {
namespace {

using Index = std::array<int, 3>;

/// Visits all indices below `end`, with the first running fastest.
template <class Visit>
void for_each_index(const Index& end, Visit visit) {
  for (int k = 0; k < end[2]; ++k) {
    for (int j = 0; j < end[1]; ++j) {
      for (int i = 0; i < end[0]; ++i) visit(Index{i, j, k});
    }
  }
}

}  // namespace

Mesh box_mesh(const std::vector<int>& cells, const Bounds& bounds) {
  const int dim = int(cells.size());
  Index cubes{1, 1, 1};
  Index points{1, 1, 1};
  for (int axis = 0; axis < dim; ++axis) {
    cubes[axis] = cells[axis];
    points[axis] = cells[axis] + 1;
  }
  const Index stride{1, points[0], points[0] * points[1]};

  Mesh mesh{dim, {}, {}};
  for_each_index(points, [&](const Index& at) {
    Vertex vertex{.id = std::ssize(mesh.vertices)};
    for (int axis = 0; axis < dim; ++axis) {
      vertex.point[axis] =
          std::lerp(bounds.lower[axis], bounds.upper[axis], double(at[axis]) / cubes[axis]);
    }
    mesh.vertices.push_back(vertex);
  });

  // Each order of the axes gives one simplex: the walk along them from the lowest corner to the
  // highest. Only its first and last facets lie in faces of the cube.
  for_each_index(cubes, [&](const Index& at) {
    Index order{0, 1, 2};
    do {
      Cell cell{{at[0] + at[1] * stride[1] + at[2] * stride[2]}};
      for (int k = 0; k < dim; ++k) cell.corners[k + 1] = cell.corners[k] + stride[order[k]];
      if (at[order[0]] == cubes[order[0]] - 1) cell.outer_facets |= 1;
      if (at[order[dim - 1]] == 0) cell.outer_facets |= 1 << dim;
      mesh.cells.push_back(cell);
    } while (std::next_permutation(order.begin(), order.begin() + dim));
  });
  return mesh;
}

}  // namespace stvf
