#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "base/geometry.hpp"
#include "formats/raster.hpp"

namespace stvf {

/// The pixels from `first` to below `end`, along x, y and z of the mesh.
struct Window {
  std::array<int, 3> first{};
  std::array<int, 3> end{1, 1, 1};
};

/// The multilinear interpolant, with the outermost pixels on the faces of `bounds`.
class StretchedImage {
 public:
  /// Only the raster's size is used.
  StretchedImage(const Raster& raster, const Bounds& bounds);

  [[nodiscard]] Window whole() const { return {{}, size_}; }
  [[nodiscard]] Point place_of(std::size_t pixel) const;
  /// The pixels that the points of a region need.
  [[nodiscard]] Window window_for(const Bounds& region) const;
  [[nodiscard]] std::vector<double> cut_out(const Window& window,
                                            std::span<const double> all) const;
  /// `pixels` are those of the window.
  [[nodiscard]] double value(const Point& point, const Window& window,
                             std::span<const double> pixels) const;

 private:
  /// In pixels.
  [[nodiscard]] double position(const Point& point, int axis) const;

  Bounds bounds_;
  int dim_ = 0;
  std::array<int, 3> size_{1, 1, 1};
};

}  // namespace stvf
