#include "fem/rasterise.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace stvf {

Raster rasterised(const Space& space, const std::vector<double>& values, std::array<int, 3> size) {
  struct Pixel {
    std::size_t index;
    double value;
  };
  const Mesh& mesh = space.mesh();
  const Bounds& bounds = space.facts().bounds;
  constexpr double slack = 1e-6;
  std::vector<Pixel> pixels;
  for (const Cell& cell : mesh.cells) {
    Simplex simplex = mesh.simplex(cell);  // in units of pixels
    Bounds reach;
    for (int k = 0; k <= mesh.dim; ++k) {
      Point& corner = simplex.corners[k];
      for (int a = 0; a < mesh.dim; ++a) {
        corner[a] = (corner[a] - bounds.lower[a]) / bounds.extent()[a] * (size[a] - 1);
      }
      reach.add(corner);
    }
    const auto first = [&](int axis) { return int(std::ceil(reach.lower[axis] - slack)); };
    for (int z = first(2); z <= reach.upper[2] + slack; ++z) {
      for (int y = first(1); y <= reach.upper[1] + slack; ++y) {
        for (int x = first(0); x <= reach.upper[0] + slack; ++x) {
          const auto weights = simplex.barycentric({double(x), double(y), double(z)});
          if (*std::min_element(weights.begin(), weights.end()) < -slack) continue;
          Pixel& pixel =
              pixels.emplace_back(Pixel{(std::size_t(z) * size[1] + y) * size[0] + x, 0});
          for (int k = 0; k <= mesh.dim; ++k) pixel.value += weights[k] * values[cell.corners[k]];
        }
      }
    }
  }
  Raster raster{size, {}};
  if (space.comm().is_root()) raster.values.resize(std::size_t(size[0]) * size[1] * size[2]);
  for (const auto& [index, value] : space.comm().gather(pixels)) raster.values[index] = value;
  return raster;
}

}  // namespace stvf
