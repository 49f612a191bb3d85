// Parts of a picture that are all of one shape, so that they share a mesh and can fill the lanes.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "formats/images/image.hpp"

namespace stvf {

using Shape = std::array<int, 3>;

[[nodiscard]] inline std::size_t count_of(const Shape& shape) {
  return std::size_t(shape[0]) * shape[1] * shape[2];
}

/// The pixels from `first` to below `end`.
struct Region {
  Shape first{};
  Shape end{1, 1, 1};
};

/// Calls visit(x, y, z) in the order of a plane.
template <class Visit>
void for_pixels(const Region& region, Visit visit) {
  for (int z = region.first[2]; z < region.end[2]; ++z) {
    for (int y = region.first[1]; y < region.end[1]; ++y) {
      for (int x = region.first[0]; x < region.end[0]; ++x) visit(x, y, z);
    }
  }
}

[[nodiscard]] inline std::size_t index_in(const Shape& shape, int x, int y, int z) {
  return (std::size_t(z) * shape[1] + y) * shape[0] + x;
}

struct Tile {
  Region whole;
  Region core;  // that is kept; the rest is margin
};

struct Tiling {
  /// The cores cover the picture once. Tiles have at most `longest` pixels on a side, or so many
  /// more that their cores are twice their margins.
  Tiling(const Shape& picture, const Shape& margins, int longest);

  Shape shape{};
  std::vector<Tile> tiles;
};

[[nodiscard]] std::vector<double> cut_out(const Plane& plane, const Shape& picture,
                                          const Region& region);

}  // namespace stvf
