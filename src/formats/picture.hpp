// Writes pictures and volumes.
#pragma once

#include <array>
#include <vector>

#include "base/files.hpp"
#include "formats/raster.hpp"

namespace stvf {

/// Upright, clamped to [0, 1], with 8 bits or, if the raster is deep, 16. The name chooses PNG
/// or TIFF; only TIFF holds a volume.
void write_picture(const Path& file, Raster raster);

}  // namespace stvf
