#include <fmt/format.h>
#include <tiffio.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/images/codecs.hpp"

namespace stvf {
namespace {

/// Those of its own file, or else ImageJ's for the same stack and spacing.
Extras extras_for(const Image& image) {
  Extras extras = image.extras;
  extras.description =
      replace_all(extras.description, R"("truncated": true)", R"("truncated": false)");
  if (!extras.pages.empty()) return extras;
  for (int plane = 0; plane < image.channels * image.frames; ++plane) {
    for (int slice = 0; slice < image.size[2]; ++slice) {
      extras.pages.push_back((plane / image.channels * image.size[2] + slice) * image.channels +
                             plane % image.channels);
    }
  }
  if (image.spacing == Point{1, 1, 1} && image.channels * image.frames == 1) return extras;
  extras.resolution = {float(1 / image.spacing[0]), float(1 / image.spacing[1])};
  extras.description = fmt::format(
      "ImageJ=1.11a\nimages={}\nchannels={}\nslices={}\nframes={}\nhyperstack=true\nspacing={}"
      "\nunit=unit\n",
      extras.pages.size(), image.channels, image.size[2], image.frames, image.spacing[2]);
  return extras;
}

void set_block(TIFF* tiff, const Extras::Block& block) {
  const auto type = TIFFDataType(block.type);
  if (TIFFFindField(tiff, block.tag, TIFF_ANY) == nullptr) {
    static std::string name = "kept";  // libtiff keeps the pointer
    const TIFFFieldInfo info{
        ttag_t(block.tag), TIFF_VARIABLE2, TIFF_VARIABLE2, type, FIELD_CUSTOM, 1, 1, name.data()};
    TIFFMergeFieldInfo(tiff, &info, 1);
  }
  const TIFFField* known = TIFFFindField(tiff, block.tag, TIFF_ANY);
  if (known == nullptr || TIFFFieldDataType(known) != type || block.bytes.empty()) return;
  if (TIFFFieldPassCount(known) == 0) {
    TIFFSetField(tiff, block.tag, block.bytes.c_str());
  } else {
    TIFFSetField(tiff, block.tag, std::uint32_t(block.bytes.size() / TIFFDataWidth(type)),
                 block.bytes.data());
  }
}

void describe_page(TIFF* tiff, const Image& image, const Extras& extras, bool is_first) {
  const std::vector<std::uint16_t>& table = extras.colour_table;
  const int grey = table.empty()
                       ? (image.is_inverted ? PHOTOMETRIC_MINISWHITE : PHOTOMETRIC_MINISBLACK)
                       : PHOTOMETRIC_PALETTE;
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, image.size[0]);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, image.size[1]);
  TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, image.size[1]);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, image.type.bits);
  TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT + int(image.type.kind));
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, image.samples);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, image.is_colour ? PHOTOMETRIC_RGB : grey);
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG,
               extras.is_planar ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
  const std::vector<std::uint16_t> others(
      image.samples - (image.is_colour ? 3 : 1),
      image.has_alpha ? EXTRASAMPLE_UNASSALPHA : EXTRASAMPLE_UNSPECIFIED);
  if (!others.empty()) TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, int(others.size()), others.data());
  if (!table.empty()) {
    std::vector<std::uint16_t> wide = table;
    const bool has_bytes = *std::max_element(table.begin(), table.end()) <= 255;
    for (std::uint16_t& entry : wide) entry *= has_bytes ? 257 : 1;
    TIFFSetField(tiff, TIFFTAG_COLORMAP, wide.data(), &wide[wide.size() / 3],
                 &wide[wide.size() / 3 * 2]);
  }
  if (extras.resolution[0] > 0 && extras.resolution[1] > 0) {
    TIFFSetField(tiff, TIFFTAG_XRESOLUTION, extras.resolution[0]);
    TIFFSetField(tiff, TIFFTAG_YRESOLUTION, extras.resolution[1]);
    TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, extras.resolution_unit);
  }
  if (!is_first) return;
  if (!extras.description.empty()) {
    TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, extras.description.c_str());
  }
  for (const Extras::Block& block : extras.blocks) {
    if (block.tag != 0) set_block(tiff, block);
  }
}

}  // namespace

std::string encode_tiff(const Image& image) {
  const TemporaryFolder scratch;
  const Path file = scratch.path() / "picture.tif";
  const Extras extras = extras_for(image);
  std::vector<std::size_t> place_of_page(extras.pages.size());
  for (std::size_t k = 0; k < extras.pages.size(); ++k) place_of_page.at(extras.pages[k]) = k;

  TIFFSetErrorHandler(nullptr);
  TIFFSetWarningHandler(nullptr);
  const bool is_big = image.pixels() * image.planes.size() * image.type.bits >> 34 != 0;
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff(TIFFOpen(file.c_str(), is_big ? "w8" : "w"),
                                                   TIFFClose);
  const std::size_t pixels = image.pixels() / image.size[2];
  const int together = extras.is_planar ? 1 : image.samples;
  bool is_written = tiff != nullptr;
  for (std::size_t page = 0; is_written && page < place_of_page.size(); ++page) {
    describe_page(tiff.get(), image, extras, page == 0);
    const std::size_t place = place_of_page[page];
    for (int s = 0; s < image.samples; s += together) {
      const auto planes =
          std::span(image.planes).subspan(place / image.size[2] * image.samples + s, together);
      std::vector<std::uint8_t> strip =
          interleaved(planes, place % image.size[2] * pixels, pixels, image.type);
      is_written &= TIFFWriteEncodedStrip(tiff.get(), s, strip.data(), tmsize_t(strip.size())) >= 0;
    }
    is_written &= TIFFWriteDirectory(tiff.get()) != 0;
  }
  if (!is_written) fail("cannot write {}", file.string());
  tiff.reset();
  return read_file(file);
}

}  // namespace stvf
