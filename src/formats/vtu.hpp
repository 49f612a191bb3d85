// One piece of a mesh in VTK's XML format. It is written here, so that the solver needs no VTK.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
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

/// Encodes the grid once, for any number of files.
class VtuWriter {
 public:
  explicit VtuWriter(Grid grid);

  [[nodiscard]] bool has_cells() const { return cells_ > 0; }
  /// Hands the file's bytes on in parts.
  void write(const std::vector<PointArray>& arrays,
             const std::function<void(std::string_view)>& take) const;

 private:
  std::size_t cells_;
  std::vector<int> sources_;
  std::string grid_xml_;
};

}  // namespace stvf
