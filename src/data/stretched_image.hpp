#pragma once

#include <vector>

#include "base/geometry.hpp"
#include "formats/image.hpp"

namespace stvf {

/// The multilinear interpolant, with the outermost pixels on the faces of `bounds`.
class StretchedImage {
 public:
  StretchedImage(const Raster& raster, const Bounds& bounds);
  double operator()(const Point& point) const;

 private:
  const Raster& raster_;
  Bounds bounds_;
  std::vector<int> axes_;
};

}  // namespace stvf
