#include <png.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"
#include "formats/images/codecs.hpp"

namespace stvf {
namespace {

/// They say how to show the pixels, and are passed on unread. Each name ends with a zero.
constexpr std::string_view kept_chunks{"gAMA\0cHRM\0sRGB\0iCCP\0pHYs\0eXIf\0", 30};

void keep_chunks(png_structp png) {
  png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_ALWAYS,
                              reinterpret_cast<png_const_bytep>(kept_chunks.data()),
                              kept_chunks.size() / 5);
}

class PngReader {
 public:
  explicit PngReader(std::string_view bytes) : rest_(bytes) {
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);  // ours give a clearer message
    png_set_read_fn(png_, &rest_, [](png_structp png, png_bytep into, std::size_t count) {
      auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
      if (count > rest.size()) refuse("the PNG is cut short");
      std::memcpy(into, rest.data(), count);
      rest.remove_prefix(count);
    });
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  Image read() {
    keep_chunks(png_);
    png_read_info(png_, info_);
    const std::size_t width = png_get_image_width(png_, info_);
    const std::size_t height = png_get_image_height(png_, info_);
    check_image_size(double(width), double(height), 1);
    constexpr std::size_t best_compression = 1100;  // deflate reaches 1032
    if (png_get_rowbytes(png_, info_) * height > best_compression * rest_.size()) {
      refuse("the PNG is cut short: it is too small for {} x {} pixels", width, height);
    }
    Image image;
    image.size = {int(width), int(height), 1};
    image.extras = extras();
    if (image.extras.colour_table.empty()) {
      png_set_expand(png_);  // exact, as 255 is a multiple of 3 and 15
    }
    png_set_packing(png_);
    png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    image.type.bits = png_get_bit_depth(png_, info_);
    image.white = image.type.highest();
    image.samples = png_get_channels(png_, info_);
    image.is_colour = image.samples >= 3;
    image.has_alpha = image.samples % 2 == 0;

    const std::size_t row_bytes = png_get_rowbytes(png_, info_);
    std::vector<png_byte> samples(row_bytes * height);
    std::vector<png_bytep> rows(height);
    for (std::size_t row = 0; row < height; ++row) rows[row] = &samples[row_bytes * row];
    png_read_image(png_, rows.data());
    png_read_end(png_, nullptr);
    match_byte_order(samples, image.type.bits, std::endian::big);
    image.planes.resize(image.samples);
    for (Plane& plane : image.planes) plane.reserve(image.pixels());
    append_interleaved(samples.data(), image.pixels(), image.type, image.planes);
    if (!image.extras.colour_table.empty()) apply_colour_table(image, 255, false);
    return image;
  }

 private:
  [[nodiscard]] Extras extras() const {
    Extras result;
    png_unknown_chunkp chunks = nullptr;
    const int count = png_get_unknown_chunks(png_, info_, &chunks);
    for (const png_unknown_chunk& chunk : std::span(chunks, count)) {
      result.blocks.push_back(
          {.name = {chunk.name, chunk.name + 4}, .bytes = {chunk.data, chunk.data + chunk.size}});
    }
    png_colorp colours = nullptr;
    int entries = 0;
    if (png_get_color_type(png_, info_) != PNG_COLOR_TYPE_PALETTE ||
        png_get_valid(png_, info_, PNG_INFO_tRNS) != 0) {
      return result;
    }
    png_get_PLTE(png_, info_, &colours, &entries);
    for (const auto part : {&png_color::red, &png_color::green, &png_color::blue}) {
      for (const png_color& colour : std::span(colours, entries)) {
        result.colour_table.push_back(colour.*part);
      }
    }
    return result;
  }

  std::string_view rest_;
  png_structp png_ = png_create_read_struct(
      PNG_LIBPNG_VER_STRING, nullptr,
      [](png_structp, png_const_charp message) { refuse("the PNG is damaged: {}", message); },
      [](png_structp, png_const_charp) {});
  png_infop info_ = png_create_info_struct(png_);
};

}  // namespace

Image decode_png(const std::string& bytes) { return PngReader(bytes).read(); }

std::string encode_png(const Image& image) {
  png_structp png = png_create_write_struct(
      PNG_LIBPNG_VER_STRING, nullptr,
      [](png_structp, png_const_charp message) { fail("libpng: {}", message); },
      [](png_structp, png_const_charp) {});
  png_infop info = png_create_info_struct(png);
  std::string bytes;
  const auto append = [](png_structp self, png_bytep data, std::size_t count) {
    static_cast<std::string*>(png_get_io_ptr(self))->append(data, data + count);
  };
  png_set_write_fn(png, &bytes, append, [](png_structp) {});
  png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);

  const std::vector<std::uint16_t>& table = image.extras.colour_table;
  const bool has_table = table.size() == 768 && image.samples == 1;
  const int colour_type =
      (image.is_colour ? PNG_COLOR_MASK_COLOR : 0) | (image.has_alpha ? PNG_COLOR_MASK_ALPHA : 0);
  png_set_IHDR(png, info, image.size[0], image.size[1], image.type.bits,
               has_table ? PNG_COLOR_TYPE_PALETTE : colour_type, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  if (has_table) {
    const int shift = *std::max_element(table.begin(), table.end()) > 255 ? 8 : 0;
    std::array<png_color, 256> colours{};
    for (int k = 0; k < 256; ++k) {
      colours[k] = {png_byte(table[k] >> shift), png_byte(table[256 + k] >> shift),
                    png_byte(table[512 + k] >> shift)};
    }
    png_set_PLTE(png, info, colours.data(), 256);
  }
  keep_chunks(png);
  for (Extras::Block block : image.extras.blocks) {
    if (block.name.empty()) continue;
    png_unknown_chunk chunk{
        {}, reinterpret_cast<png_bytep>(block.bytes.data()), block.bytes.size(), PNG_HAVE_IHDR};
    std::copy_n(block.name.begin(), 4, chunk.name);
    png_set_unknown_chunks(png, info, &chunk, 1);
  }
  png_set_compression_level(png, 1);  // the default takes five times as long to save a tenth
  png_write_info(png, info);
  if (std::endian::native == std::endian::little) png_set_swap(png);
  for (std::size_t first = 0; first < image.pixels(); first += image.size[0]) {
    png_write_row(png, interleaved(image.planes, first, image.size[0], image.type).data());
  }
  png_write_end(png, nullptr);
  png_destroy_write_struct(&png, &info);
  return bytes;
}

}  // namespace stvf
