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
#include "formats/images/codecs.hpp"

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

Image decode_jpeg(const std::string& bytes) {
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

  Image image;
  image.size = {int(jpeg.output_width), int(jpeg.output_height), 1};
  image.samples = jpeg.output_components;
  image.is_colour = image.samples == 3;
  image.planes.resize(image.samples);
  std::vector<JSAMPLE> row(jpeg.output_width * image.planes.size());
  while (jpeg.output_scanline < jpeg.output_height) {
    JSAMPROW into = row.data();
    jpeg_read_scanlines(&jpeg, &into, 1);
    append_interleaved(into, jpeg.output_width, image.type, image.planes);
  }
  jpeg_finish_decompress(&jpeg);
  turn_upright(image, exif_orientation(data, bytes.size()));
  return image;
}

std::string encode_jpeg(const Image& image) {
  jpeg_error_mgr errors{};
  jpeg_compress_struct jpeg{};
  jpeg.err = jpeg_std_error(&errors);
  errors.error_exit = [](j_common_ptr) { fail("libjpeg cannot write this picture; name a .png"); };
  jpeg_create_compress(&jpeg);
  unsigned char* buffer = nullptr;
  unsigned long size = 0;
  jpeg_mem_dest(&jpeg, &buffer, &size);
  jpeg.image_width = image.size[0];
  jpeg.image_height = image.size[1];
  jpeg.input_components = image.samples;
  jpeg.in_color_space = image.is_colour ? JCS_RGB : JCS_GRAYSCALE;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, 95, TRUE);
  jpeg.comp_info[0].h_samp_factor = jpeg.comp_info[0].v_samp_factor =
      1;  // colours at full resolution
  jpeg_start_compress(&jpeg, TRUE);
  for (std::size_t first = 0; first < image.pixels(); first += image.size[0]) {
    std::vector<JSAMPLE> row = interleaved(image.planes, first, image.size[0], image.type);
    JSAMPROW from = row.data();
    jpeg_write_scanlines(&jpeg, &from, 1);
  }
  jpeg_finish_compress(&jpeg);
  jpeg_destroy_compress(&jpeg);
  std::string bytes(buffer, buffer + size);
  std::free(buffer);
  return bytes;
}

}  // namespace stvf
