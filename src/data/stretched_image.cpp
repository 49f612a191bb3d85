#include "data/stretched_image.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

namespace stvf {

StretchedImage::StretchedImage(const Raster& raster, const Bounds& bounds)
    : raster_(raster), bounds_(bounds), axes_(long_axes(raster)) {}

double StretchedImage::operator()(const Point& point) const {
  std::size_t first = 0;
  std::array<std::size_t, 3> stride{};
  Point fraction{};
  std::size_t pixels_before = 1;
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    const int gaps = raster_.size[axes_[k]] - 1;
    double at = std::clamp((point[k] - bounds_.lower[k]) / bounds_.extent()[k], 0.0, 1.0) * gaps;
    if (std::abs(at - std::round(at)) < 1e-9) {
      at = std::round(at);  // a vertex gets its pixel exactly
    }
    const int below = std::min(int(at), gaps - 1);
    fraction[k] = at - below;
    stride[k] = std::exchange(pixels_before, pixels_before * (gaps + 1));
    first += below * stride[k];
  }
  double value = 0;
  for (int corner = 0; corner < 1 << axes_.size(); ++corner) {
    double weight = 1;
    std::size_t pixel = first;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      const bool is_above = (corner >> k & 1) != 0;
      weight *= is_above ? fraction[k] : 1 - fraction[k];
      pixel += is_above ? stride[k] : 0;
    }
    value += weight * raster_.values[pixel];
  }
  return value;
}

}  // namespace stvf
