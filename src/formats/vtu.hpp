// One piece of a mesh in VTK's XML format. It is written here, so that the solver needs no VTK.
#pragma once

#include <string>
#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

struct PointArray {
  std::string name;  // a plain word
  std::vector<double> values;
};

/// The bytes of a .vtu file, with the points in order of their ids.
[[nodiscard]] std::string vtu_file_of(const Mesh& mesh, const std::vector<PointArray>& arrays);

}  // namespace stvf
