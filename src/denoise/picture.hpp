// What is denoised as one: a grey plane, or three colours.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "denoise/tiles.hpp"

namespace stvf {

/// The planes have no NaN, and their rows count from the bottom, as on the mesh of stvf_mc.
struct Picture {
  Shape shape{};
  Point spacing{1, 1, 1};
  std::vector<Plane> planes;     // grey, or brightness and two colour differences
  Plane mask;                    // empty if that is 1
  std::vector<bool> is_clipped;  // a colour has the least or the largest value
  double range = 0;              // of the values

  [[nodiscard]] bool is_known(std::size_t pixel) const { return mask.empty() || mask[pixel] > 0; }
};

/// Of each plane.
using Weights = std::vector<double>;

/// A photograph's colour differences are smoother than its brightness, and take this times its
/// weight.
inline constexpr double colour_weight = 1.3 / 0.6;

/// The ratio of the weight to epsilon, which is the square of the pixels over which a flat part
/// spreads a disturbance. Epsilon is a thousandth of the range, or less for a small weight.
[[nodiscard]] inline double stiffness_of(double weight, double range) {
  return std::max(1000 * weight / range, 50.0);
}

}  // namespace stvf
