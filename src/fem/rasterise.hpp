// A function of the element space as a picture.
#pragma once

#include <array>
#include <vector>

#include "fem/space.hpp"
#include "formats/raster.hpp"

namespace stvf {

/// The values on a grid of `size` points over the bounding box, and 0 outside the mesh. Only the
/// root gets them. A pixel mesh has a vertex at each point. Collective.
[[nodiscard]] Raster rasterised(const Space& space, const std::vector<double>& values,
                                std::array<int, 3> size, bool is_pixel_mesh);

}  // namespace stvf
