// Writes one piece of a mesh in VTK's XML format. This is done here so that the solver needs no
// VTK.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/geometry.hpp"

namespace stvf {

/// A grid is a mesh of simplices in the flat arrays that files hold.
struct Grid {
  int dim = 0;
  std::vector<Point> points;
  /// Each cell has dim + 1 corners, in the order that makes its volume positive.
  std::vector<std::int32_t> corners;
  /// These say where a PointArray has the value of each point.
  std::vector<int> sources;
};

struct PointArray {
  std::string name;  // It is written without escaping, so it must be a plain word.
  std::vector<double> values;
};

/// Encodes the grid once, for any number of files.
class VtuWriter {
 public:
  explicit VtuWriter(Grid grid);

  [[nodiscard]] bool has_cells() const { return cells_ > 0; }
  /// Passes the file's bytes to `take` in parts, so that they need not all be in memory.
  void write(const std::vector<PointArray>& arrays,
             const std::function<void(std::string_view)>& take) const;

 private:
  std::size_t cells_;
  std::vector<int> sources_;
  /// One string for all parts would be copied whole whenever it grew.
  std::array<std::string, 3> grid_xml_;
};

}  // namespace stvf
