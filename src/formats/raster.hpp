// Grey pictures and volumes in memory.
#pragma once

#include <array>
#include <vector>

#include "base/geometry.hpp"

namespace stvf {

/// Grey values on a grid, with the first index running fastest and the rows counted from the
/// bottom.
struct Raster {
  std::array<int, 3> size{1, 1, 1};
  std::vector<double> values;
  Point spacing{1, 1, 1};
};

/// The axes that have more than one pixel. They become x, y and z.
[[nodiscard]] inline std::vector<int> long_axes(const std::array<int, 3>& size) {
  std::vector<int> axes;
  for (int axis = 0; axis < 3; ++axis) {
    if (size[axis] > 1) axes.push_back(axis);
  }
  return axes;
}

inline constexpr double max_pixels = 2e9;
/// Squares of data and of their gradients must stay finite.
inline constexpr double largest_datum = 1e100;

}  // namespace stvf
