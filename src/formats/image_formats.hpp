// One decoder for each format. VTK's image readers crash on some files and misread others, so
// these use the formats' own libraries.
#pragma once

#include <string>

#include "base/files.hpp"
#include "formats/readers/requests.hpp"

namespace stvf {

/// The rows as they are stored.
struct StoredImage {
  Raster raster;
  int orientation = 1;  // as TIFF and Exif number it; 1 has the first row at the top
};

[[nodiscard]] StoredImage decode_png(const std::string& bytes);
[[nodiscard]] StoredImage decode_jpeg(const std::string& bytes);
[[nodiscard]] StoredImage decode_pgm(const std::string& bytes);
[[nodiscard]] StoredImage decode_tiff(const Path& file);

/// Refuses a size that is empty, past the limit or past the memory.
void check_image_size(double width, double height, double pages);

/// The grey value of a pixel whose samples are sample(0), sample(1), ...; alpha is ignored.
template <class Sample>
double grey_value(bool is_colour, Sample sample) {
  return is_colour ? luma(sample(0), sample(1), sample(2)) : sample(0);
}

}  // namespace stvf
