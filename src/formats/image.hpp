// Pictures and volumes as grey values.
#pragma once

#include <string>
#include <vector>

#include "base/files.hpp"
#include "formats/readers/requests.hpp"

namespace stvf {

/// Upright: the second index counts rows from the bottom, and the third counts pages. The type
/// is told by the content. `array` picks one of several in a .vti.
[[nodiscard]] Raster read_image(const Path& file, const std::string& array);

/// Turns the rows of each page upside down.
void flip_rows(Raster& raster);

/// The axes of the raster that have more than one pixel. They become x, y and z.
[[nodiscard]] std::vector<int> long_axes(const Raster& raster);

}  // namespace stvf
