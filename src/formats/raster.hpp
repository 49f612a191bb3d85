// Pictures and volumes in memory.
#pragma once

#include <array>
#include <tuple>
#include <vector>

namespace stvf {

/// Grey values on a grid, with the first index running fastest.
struct Raster {
  std::array<int, 3> size{1, 1, 1};
  std::vector<double> values;
  bool is_deep = false;  // the file has more than 8 bits for a sample

  static auto members(auto& self) { return std::tie(self.size, self.values, self.is_deep); }
};

/// The luma of Rec. 709.
inline double luma(double red, double green, double blue) {
  return red == green && green == blue ? red : 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

inline constexpr double max_pixels = 2e9;
/// Squares of data and of their gradients must stay finite.
inline constexpr double largest_datum = 1e100;

}  // namespace stvf
