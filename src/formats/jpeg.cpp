#include <array>
#include <cstddef>
#include <cstdio>  // jpeglib.h needs it first
#include <string>
#include <vector>

// clang-format off
#include <jpeglib.h>
#include <jerror.h>
#include <libexif/exif-data.h>
// clang-format on

#include <memory>

#include "base/error.hpp"
#include "formats/image_formats.hpp"

namespace stvf {
namespace {

[[noreturn]] void refuse_with_message(j_common_ptr jpeg) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  jpeg->err->format_message(jpeg, message.data());
  refuse("the JPEG is damaged, cut short or of a rare kind: {}", message.data());
}

/// libjpeg only warns of missing data, and fills it with grey.
void heed_warning(j_common_ptr jpeg, int level) {
  const int code = jpeg->err->msg_code;
  if (level < 0 && code != JWRN_JFIF_MAJOR && code != JWRN_ADOBE_XFORM) refuse_with_message(jpeg);
}

/// Cameras store the sensor's rows, and note which way is up.
int exif_orientation(const unsigned char* bytes, std::size_t count) {
  const std::unique_ptr<ExifData, decltype(&exif_data_unref)> exif(
      exif_data_new_from_data(bytes, unsigned(count)), exif_data_unref);
  const ExifEntry* entry =
      exif ? exif_content_get_entry(exif->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION) : nullptr;
  if (entry == nullptr || entry->size < 2) return 1;
  return exif_get_short(entry->data, exif_data_get_byte_order(exif.get()));
}

}  // namespace

StoredImage decode_jpeg(const std::string& bytes) {
  jpeg_error_mgr errors{};
  jpeg_decompress_struct jpeg{};
  jpeg.err = jpeg_std_error(&errors);
  errors.error_exit = refuse_with_message;
  errors.emit_message = heed_warning;
  jpeg_create_decompress(&jpeg);
  const std::unique_ptr<jpeg_decompress_struct, decltype(&jpeg_destroy_decompress)> guard(
      &jpeg, jpeg_destroy_decompress);

  const auto* data = reinterpret_cast<const unsigned char*>(bytes.data());
  jpeg_mem_src(&jpeg, data, bytes.size());
  jpeg_read_header(&jpeg, TRUE);
  check_image_size(jpeg.image_width, jpeg.image_height, 1);
  if (jpeg.num_components != 1 && jpeg.num_components != 3) {
    refuse("it is a CMYK JPEG; save it as grey or RGB");
  }
  jpeg_start_decompress(&jpeg);

  Raster raster{{int(jpeg.output_width), int(jpeg.output_height), 1}, {}};
  const std::size_t channels = jpeg.output_components;
  std::vector<JSAMPLE> row(jpeg.output_width * channels);
  while (jpeg.output_scanline < jpeg.output_height) {
    JSAMPROW into = row.data();
    jpeg_read_scanlines(&jpeg, &into, 1);
    for (std::size_t at = 0; at < row.size(); at += channels) {
      raster.values.push_back(
          grey_value(channels == 3, [&](int c) { return row[at + c] / 255.0; }));
    }
  }
  jpeg_finish_decompress(&jpeg);
  return {raster, exif_orientation(data, bytes.size())};
}

}  // namespace stvf
