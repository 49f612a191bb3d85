// From the cells of a file to a mesh that the scheme can run on, or a refusal.
#pragma once

#include <string>
#include <vector>

#include "mesh/mesh.hpp"
#include "formats/readers/requests.hpp"

namespace stvf {

/// A whole mesh, with what the user should be told about it.
struct CheckedMesh {
  Mesh mesh;
  std::vector<std::string> notes;
  bool was_turned = false;  // its axes are not those of the file
};

/// Drops unused nodes and repeated cells, lays a flat mesh into the first axes, and finds the
/// boundary from the topology. `weld` joins nodes that coincide; otherwise they form a slit.
[[nodiscard]] CheckedMesh checked_mesh(const CellList& list, bool weld);

/// About how deep the boundary lies inside the convex hull, relative to the size of the domain:
/// 0 if it is convex. On a very large mesh, from a sample of the vertices.
[[nodiscard]] double concavity(const Mesh& whole);

}  // namespace stvf
