#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "base/machine.hpp"
#include "base/text.hpp"
#include "formats/image_formats.hpp"

namespace stvf {
namespace {

std::string first_error;

void note_error(const char* /*module*/, const char* format, va_list arguments) {
  std::array<char, 256> message{};
  std::vsnprintf(message.data(), message.size(), format, arguments);
  if (first_error.empty()) first_error = message.data();
}

/// libtiff goes on after some errors, and would lose pages.
void check_tiff(bool succeeded) {
  if (succeeded && first_error.empty()) return;
  refuse("the TIFF is damaged or cut short: {}", excerpt(first_error, 200));
}

template <class T>
T field(TIFF* tiff, std::uint32_t tag, T fallback) {
  TIFFGetField(tiff, tag, &fallback);
  return fallback;
}

template <class T>
double load(const std::uint8_t* row, std::size_t index) {
  T value{};
  std::memcpy(&value, row + index * sizeof(T), sizeof(T));
  return double(value);
}

/// The current page of a file.
class Page {
 public:
  const std::uint32_t width, height;
  const int bits;

  explicit Page(TIFF* tiff)
      : width(field<std::uint32_t>(tiff, TIFFTAG_IMAGEWIDTH, 0)),
        height(field<std::uint32_t>(tiff, TIFFTAG_IMAGELENGTH, 0)),
        bits(field<std::uint16_t>(tiff, TIFFTAG_BITSPERSAMPLE, 1)),
        tiff_(tiff) {
    if (photometric_ == PHOTOMETRIC_YCBCR &&
        field<std::uint16_t>(tiff, TIFFTAG_COMPRESSION, 0) == COMPRESSION_JPEG) {
      TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      photometric_ = PHOTOMETRIC_RGB;
    }
    if (photometric_ > PHOTOMETRIC_PALETTE || channels_ < colours() || channels_ > colours() + 1) {
      refuse("its pixels are not grey, RGB or from a palette ({}, photometric type {})",
             counted(channels_, "channel"), photometric_);
    }
    const bool is_word = bits == 8 || bits == 16 || bits == 32;
    if (!((format_ == SAMPLEFORMAT_IEEEFP && (bits == 32 || bits == 64)) ||
          (format_ == SAMPLEFORMAT_INT && is_word) ||
          (format_ == SAMPLEFORMAT_UINT && (is_word || (bits > 0 && bits < 16))))) {
      refuse(
          "its samples ({} bits, format {}) cannot be read; save it with 8 or 16 bits, or as float",
          bits, format_);
    }
    if (photometric_ == PHOTOMETRIC_PALETTE) {
      check_tiff(
          format_ == SAMPLEFORMAT_UINT && bits <= 16 &&
          TIFFGetField(tiff, TIFFTAG_COLORMAP, palette_.data(), &palette_[1], &palette_[2]) != 0);
    }
  }

  /// Appends the page band by band, so that a header that lies claims no memory.
  void append_to(std::vector<double>& values) const {
    const bool is_tiled = TIFFIsTiled(tiff_) != 0;
    const std::uint32_t band = is_tiled
                                   ? field<std::uint32_t>(tiff_, TIFFTAG_TILELENGTH, 0)
                                   : std::min(height, field(tiff_, TIFFTAG_ROWSPERSTRIP, height));
    const std::uint32_t across =
        is_tiled ? field<std::uint32_t>(tiff_, TIFFTAG_TILEWIDTH, 0) : width;
    const bool is_planar =
        field<std::uint16_t>(tiff_, TIFFTAG_PLANARCONFIG, 0) == PLANARCONFIG_SEPARATE;
    const std::size_t row_bytes =
        (std::size_t{across} * (is_planar ? 1 : channels_) * bits + 7) / 8;
    const int planes = is_planar ? colours() : 1;
    check_tiff(band > 0 && across > 0);
    require_memory(double(row_bytes) * band * planes, "one of its tiles");
    const std::size_t block_bytes = row_bytes * band;
    // NOLINTNEXTLINE(modernize-avoid-c-arrays): a vector would touch every page of it
    const auto blocks = std::make_unique_for_overwrite<std::uint8_t[]>(block_bytes * planes);

    const std::size_t start = values.size();
    for (std::uint32_t top = 0; top < height; top += band) {
      const std::uint32_t rows = std::min(band, height - top);
      for (std::uint32_t left = 0; left < width; left += across) {
        for (int plane = 0; plane < planes; ++plane) {
          read_block(left, top, plane, &blocks[plane * block_bytes], tmsize_t(row_bytes * rows));
        }
        values.resize(start + std::size_t{top + rows} * width);
        for (std::size_t y = 0; y < rows; ++y) {
          for (std::size_t x = 0; x < std::min(across, width - left); ++x) {
            values[start + (top + y) * width + left + x] = grey([&](std::size_t c) {
              return is_planar ? sample(&blocks[c * block_bytes + y * row_bytes], x)
                               : sample(&blocks[y * row_bytes], x * channels_ + c);
            });
          }
        }
      }
    }
  }

 private:
  [[nodiscard]] int colours() const { return photometric_ == PHOTOMETRIC_RGB ? 3 : 1; }

  void read_block(std::uint32_t left, std::uint32_t top, int plane, void* into,
                  tmsize_t bytes) const {
    const tmsize_t got =
        TIFFIsTiled(tiff_) != 0
            ? TIFFReadEncodedTile(tiff_, TIFFComputeTile(tiff_, left, top, 0, plane), into, bytes)
            : TIFFReadEncodedStrip(tiff_, TIFFComputeStrip(tiff_, top, plane), into, bytes);
    check_tiff(got == bytes);
  }

  [[nodiscard]] double sample(const std::uint8_t* row, std::size_t index) const {
    const bool is_signed = format_ == SAMPLEFORMAT_INT;
    if (format_ == SAMPLEFORMAT_IEEEFP) {
      return bits == 32 ? load<float>(row, index) : load<double>(row, index);
    }
    if (bits == 32) {
      return is_signed ? load<std::int32_t>(row, index) : load<std::uint32_t>(row, index);
    }
    if (bits == 16) {
      return is_signed ? load<std::int16_t>(row, index) : load<std::uint16_t>(row, index);
    }
    if (bits == 8) {
      return is_signed ? load<std::int8_t>(row, index) : load<std::uint8_t>(row, index);
    }
    int value = 0;
    for (std::size_t bit = index * bits; bit < (index + 1) * bits; ++bit) {
      value = 2 * value + (row[bit / 8] >> (7 - bit % 8) & 1);
    }
    return value;
  }

  template <class Sample>
  [[nodiscard]] double grey(Sample stored) const {
    if (photometric_ == PHOTOMETRIC_PALETTE) {
      return grey_value(true, [&](int c) { return palette_[c][std::size_t(stored(0))] / 65535.0; });
    }
    const int value_bits = format_ == SAMPLEFORMAT_INT ? bits - 1 : bits;
    const double white = format_ == SAMPLEFORMAT_IEEEFP ? 1 : std::ldexp(1.0, value_bits) - 1;
    if (photometric_ == PHOTOMETRIC_MINISWHITE && format_ == SAMPLEFORMAT_UINT) {
      return (white - stored(0)) / white;
    }
    return grey_value(colours() == 3, [&](int c) { return stored(c) / white; });
  }

  TIFF* tiff_;
  int channels_ = field<std::uint16_t>(tiff_, TIFFTAG_SAMPLESPERPIXEL, 1);
  int format_ = field<std::uint16_t>(tiff_, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
  int photometric_ = field<std::uint16_t>(
      tiff_, TIFFTAG_PHOTOMETRIC, channels_ >= 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
  std::array<std::uint16_t*, 3> palette_{};
};

/// ImageJ says in the description what the pages are; 1 if it does not.
std::int64_t imagej_count(const std::string& description, const std::string& key) {
  if (!description.starts_with("ImageJ")) return 1;
  for (const std::string& line : split(description, '\n')) {
    if (line.starts_with(key + "=")) return parse_integer(line.substr(key.size() + 1)).value_or(1);
  }
  return 1;
}

}  // namespace

StoredImage decode_tiff(const Path& file) {
  first_error.clear();
  TIFFSetErrorHandler(note_error);
  TIFFSetWarningHandler(nullptr);
  const std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff(TIFFOpen(file.c_str(), "rm"), TIFFClose);
  check_tiff(tiff != nullptr);
  const std::string description = field<const char*>(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, "");
  StoredImage image{{}, field<std::uint16_t>(tiff.get(), TIFFTAG_ORIENTATION, 1)};
  auto& [width, height, pages] = image.raster.size;
  pages = 0;
  for (bool more = true; more;) {
    const auto type = field<std::uint32_t>(tiff.get(), TIFFTAG_SUBFILETYPE, 0);
    if (pages == 0 || (type & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0) {  // no thumbnail
      const Page page(tiff.get());
      check_image_size(page.width, page.height, ++pages);
      if (pages > 1 && (int(page.width) != width || int(page.height) != height)) {
        refuse("page {} differs in size from the first, so they form no volume", pages);
      }
      width = int(page.width);
      height = int(page.height);
      image.raster.is_deep |= page.bits > 8;
      page.append_to(image.raster.values);
    }
    more = TIFFLastDirectory(tiff.get()) == 0;
    check_tiff(!more || TIFFReadDirectory(tiff.get()) != 0);
  }
  if (imagej_count(description, "images") > pages) {
    refuse("the TIFF lists only {} of its pages", pages);
  }
  if (imagej_count(description, "channels") > 1 ||
      std::min(imagej_count(description, "slices"), imagej_count(description, "frames")) > 1) {
    refuse("its pages mix channels or frames with slices; save one channel of one frame");
  }
  return image;
}

}  // namespace stvf
