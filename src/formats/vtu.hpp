// One piece of a mesh in VTK's XML format. It is written here, so that the solver needs no VTK.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/geometry.hpp"

namespace stvf {

/// Simplices as files hold them.
struct Grid {
  int dim = 0;
  std::vector<Point> points;
  std::vector<std::int32_t> corners;  // dim + 1 for each cell, in the order of positive volume
  std::vector<int> sources;           // where a PointArray has the value of each point
};

struct PointArray {
  std::string name;  // a plain word
  std::vector<double> values;
};

/// The bytes of a .vtu file.
[[nodiscard]] std::string vtu_file_of(const Grid& grid, const std::vector<PointArray>& arrays);

}  // namespace stvf
