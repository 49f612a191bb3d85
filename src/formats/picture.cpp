#include "formats/picture.hpp"

#include <png.h>
#include <tiffio.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>

#include "base/error.hpp"
#include "formats/image.hpp"

namespace stvf {
namespace {

/// In the machine's byte order.
std::vector<std::uint8_t> samples_of(const Raster& raster) {
  std::vector<std::uint8_t> bytes(raster.values.size() * (raster.is_deep ? 2 : 1));
  for (std::size_t p = 0; p < raster.values.size(); ++p) {
    const auto level = std::uint16_t(
        std::lround(std::clamp(raster.values[p], 0.0, 1.0) * (raster.is_deep ? 65535 : 255)));
    if (raster.is_deep) {
      std::memcpy(&bytes[2 * p], &level, sizeof level);
    } else {
      bytes[p] = std::uint8_t(level);
    }
  }
  return bytes;
}

std::string png_file_of(const Raster& raster) {
  png_structp png = png_create_write_struct(
      PNG_LIBPNG_VER_STRING, nullptr,
      [](png_structp, png_const_charp message) { fail("libpng: {}", message); }, nullptr);
  png_infop info = png_create_info_struct(png);
  std::string bytes;
  const auto append = [](png_structp self, png_bytep data, std::size_t count) {
    static_cast<std::string*>(png_get_io_ptr(self))->append(data, data + count);
  };
  png_set_write_fn(png, &bytes, append, [](png_structp) {});
  png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  png_set_IHDR(png, info, raster.size[0], raster.size[1], raster.is_deep ? 16 : 8,
               PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT,
               PNG_FILTER_TYPE_DEFAULT);
  png_set_compression_level(png, 1);  // the default takes five times as long to save a tenth
  png_write_info(png, info);
  if (std::endian::native == std::endian::little) png_set_swap(png);
  const std::vector<std::uint8_t> samples = samples_of(raster);
  for (std::size_t at = 0; at < samples.size(); at += samples.size() / raster.size[1]) {
    png_write_row(png, &samples[at]);
  }
  png_write_end(png, nullptr);
  png_destroy_write_struct(&png, &info);
  return bytes;
}

std::string tiff_file_of(const Raster& raster) {
  const TemporaryFolder scratch;
  const Path file = scratch.path() / "picture.tif";
  std::vector<std::uint8_t> samples = samples_of(raster);
  TIFFSetErrorHandler(nullptr);
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff(
      TIFFOpen(file.c_str(), samples.size() >> 31 != 0 ? "w8" : "w"), TIFFClose);
  const std::size_t page_bytes = samples.size() / raster.size[2];
  bool is_written = tiff != nullptr;
  for (std::size_t at = 0; is_written && at < samples.size(); at += page_bytes) {
    TIFFSetField(tiff.get(), TIFFTAG_IMAGEWIDTH, raster.size[0]);
    TIFFSetField(tiff.get(), TIFFTAG_IMAGELENGTH, raster.size[1]);
    TIFFSetField(tiff.get(), TIFFTAG_ROWSPERSTRIP, raster.size[1]);
    TIFFSetField(tiff.get(), TIFFTAG_BITSPERSAMPLE, raster.is_deep ? 16 : 8);
    TIFFSetField(tiff.get(), TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    TIFFSetField(tiff.get(), TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
    is_written = TIFFWriteEncodedStrip(tiff.get(), 0, &samples[at], tmsize_t(page_bytes)) >= 0 &&
                 TIFFWriteDirectory(tiff.get()) != 0;
  }
  if (!is_written) fail("cannot write {}", file.string());
  tiff.reset();
  return read_file(file);
}

}  // namespace

void write_picture(const Path& file, Raster raster) {
  flip_rows(raster);
  create_directories(file.parent_path());
  write_file(file, extension_of(file) == ".png" ? png_file_of(raster) : tiff_file_of(raster));
}

}  // namespace stvf
