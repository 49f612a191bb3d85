#include <png.h>

#include <cstddef>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"
#include "formats/image_formats.hpp"

namespace stvf {
namespace {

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

  Raster read() {
    png_read_info(png_, info_);
    const std::size_t width = png_get_image_width(png_, info_);
    const std::size_t height = png_get_image_height(png_, info_);
    check_image_size(double(width), double(height), 1);
    constexpr std::size_t best_compression = 1100;  // deflate reaches 1032
    if (png_get_rowbytes(png_, info_) * height > best_compression * rest_.size()) {
      refuse("the PNG is cut short: it is too small for {} x {} pixels", width, height);
    }
    Raster raster{{int(width), int(height), 1}, {}, png_get_bit_depth(png_, info_) > 8};

    png_set_expand_16(png_);  // palettes too; exact, as 65535 = 257 * 255
    png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    const std::size_t channels = png_get_channels(png_, info_);
    std::vector<png_byte> samples(2 * channels * width * height);
    std::vector<png_bytep> rows(height);
    for (std::size_t row = 0; row < height; ++row) rows[row] = &samples[2 * channels * width * row];
    png_read_image(png_, rows.data());
    png_read_end(png_, nullptr);

    for (std::size_t at = 0; at < samples.size(); at += 2 * channels) {
      raster.values.push_back(grey_value(channels >= 3, [&](std::size_t c) {
        return (256 * samples[at + 2 * c] + samples[at + 2 * c + 1]) / 65535.0;
      }));
    }
    return raster;
  }

 private:
  std::string_view rest_;
  png_structp png_ = png_create_read_struct(
      PNG_LIBPNG_VER_STRING, nullptr,
      [](png_structp, png_const_charp message) { refuse("the PNG is damaged: {}", message); },
      [](png_structp, png_const_charp) {});
  png_infop info_ = png_create_info_struct(png_);
};

}  // namespace

StoredImage decode_png(const std::string& bytes) { return {PngReader(bytes).read()}; }

}  // namespace stvf
