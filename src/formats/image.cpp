#include "formats/image.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include "base/error.hpp"
#include "base/helper.hpp"
#include "base/machine.hpp"
#include "formats/image_formats.hpp"

namespace stvf {
namespace {

StoredImage decode(const Path& file) {
  const std::string bytes = read_file(file);
  if (bytes.starts_with("\x89PNG")) return decode_png(bytes);
  if (bytes.starts_with("\xFF\xD8")) return decode_jpeg(bytes);
  if (bytes.starts_with("II") || bytes.starts_with("MM")) return decode_tiff(file);
  if (bytes.starts_with('P') || bytes.starts_with("\xEF\xBB\xBFP")) return decode_pgm(bytes);
  refuse("it is {}", bytes.empty() ? "empty" : "not a PNG, JPEG, TIFF, PGM or .vti image");
}

Raster upright(const StoredImage& image) {
  const int code = image.orientation >= 1 && image.orientation <= 8 ? image.orientation - 1 : 0;
  const bool transposed = code >= 4;
  const bool starts_right = code % 4 == 1 || code % 4 == 2;
  const bool starts_top = code % 4 < 2;
  const Raster& stored = image.raster;
  Raster result = stored;
  if (transposed) std::swap(result.size[0], result.size[1]);
  const auto [width, height, pages] = result.size;
  auto value = result.values.begin();
  for (std::size_t page = 0; page < std::size_t(pages); ++page) {
    for (int j = 0; j < height; ++j) {
      for (int i = 0; i < width; ++i) {
        const std::size_t x = starts_right ? width - 1 - i : i;
        const std::size_t y = starts_top ? height - 1 - j : j;
        *value++ =
            stored.values[page * width * height + (transposed ? x * height + y : y * width + x)];
      }
    }
  }
  return result;
}

}  // namespace

void check_image_size(double width, double height, double pages) {
  const double pixels = width * height * pages;
  const std::string size = fmt::format("an image of {:.0f} x {:.0f}{} pixels", width, height,
                                       pages > 1 ? fmt::format(" x {:.0f}", pages) : "");
  if (pixels < 1) refuse("{} is empty", size);
  if (pixels > max_pixels) refuse("{} is above the limit of {:.0e}", size, max_pixels);
  require_memory(32 * pixels, size);
}

Raster read_image(const Path& file, const std::string& array) {
  Raster raster;
  if (extension_of(file) == ".vti") {
    ask_helper(vtk_helper, Packet().put(Request::read_vti, file.string(), array),
               time_to_read(file))
        .get(raster);
  } else {
    raster = upright(decode(file));
  }
  const auto bad = std::find_if(raster.values.begin(), raster.values.end(),
                                [](double value) { return !(std::abs(value) <= largest_datum); });
  if (bad != raster.values.end()) {
    const auto at = bad - raster.values.begin();
    const auto [width, height, pages] = raster.size;
    refuse("the pixel in column {}, row {} of page {} is {}; values must be finite", at % width,
           height - 1 - at / width % height, at / width / height,
           std::isnan(*bad) ? "NaN" : fmt::format("{:g}", *bad));
  }
  if (long_axes(raster).empty()) refuse("it has fewer than two pixels");
  return raster;
}

void flip_rows(Raster& raster) { raster = upright({raster}); }

std::vector<int> long_axes(const Raster& raster) {
  std::vector<int> axes;
  for (int axis = 0; axis < 3; ++axis) {
    if (raster.size[axis] > 1) axes.push_back(axis);
  }
  return axes;
}

}  // namespace stvf
