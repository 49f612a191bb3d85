// A function of the element space as an image file.
#pragma once

#include <array>
#include <vector>

#include "fem/space.hpp"
#include "formats/readers/requests.hpp"

namespace stvf {

/// The values on a grid of `size` points over the bounding box, and 0 outside the mesh. Only the
/// root gets them. Collective.
[[nodiscard]] Raster rasterised(const Space& space, const std::vector<double>& values,
                                std::array<int, 3> size);

/// Upright, clamped to [0, 1], with 8 bits or, if the raster is deep, 16. The name chooses PNG
/// or TIFF; only TIFF holds a volume.
void write_picture(const Path& file, Raster raster);

}  // namespace stvf
