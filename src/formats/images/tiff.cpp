#include <fmt/format.h>
#include <tiffio.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/images/codecs.hpp"
#include "formats/images/tiff_page.hpp"
#include "formats/images/tiff_stack.hpp"

namespace stvf {
namespace {

/// The bytes of a field of any type, whether or not this libtiff knows it.
std::optional<Extras::Block> block_of(TIFF* tiff, std::uint32_t tag) {
  const TIFFField* known = TIFFFindField(tiff, tag, TIFF_ANY);
  if (known == nullptr) return std::nullopt;
  const char* data = nullptr;
  std::uint32_t count = 0;
  std::uint16_t short_count = 0;
  if (TIFFFieldPassCount(known) == 0) {
    if (TIFFFieldDataType(known) == TIFF_ASCII && TIFFGetField(tiff, tag, &data) != 0) {
      count = std::strlen(data) + 1;
    }
  } else if (TIFFFieldReadCount(known) == TIFF_VARIABLE2) {
    TIFFGetField(tiff, tag, &count, &data);
  } else {
    TIFFGetField(tiff, tag, &short_count, &data);
  }
  const TIFFDataType type = TIFFFieldDataType(known);
  if (data == nullptr || type == TIFF_RATIONAL || type == TIFF_SRATIONAL) return std::nullopt;
  return Extras::Block{
      "", int(tag), type, {data, std::size_t{count + short_count} * TIFFDataWidth(type)}};
}

/// Their fields say what the pages are, in ways that are not read here.
void refuse_private_stacks(TIFF* tiff) {
  const auto has = [&](std::uint32_t tag) { return TIFFFindField(tiff, tag, TIFF_ANY) != nullptr; };
  std::uint32_t planes = 0;
  const void* entries = nullptr;
  if (has(33629)) TIFFGetField(tiff, 33629, &planes, &entries);
  const std::string description = tiff_field<const char*>(tiff, TIFFTAG_IMAGEDESCRIPTION, "");
  const bool is_scanimage = description.starts_with("frameNumbers =") ||
                            description.starts_with("state.") ||
                            description.find("scanimage.SI") != std::string::npos;
  const bool has_pages = TIFFLastDirectory(tiff) == 0;
  for (const auto& [is_one, name] : {std::pair(planes > 1, "MetaMorph"),
                                     {has(34412), "Zeiss LSM"},
                                     {has(34361) && has_pages, "FluoView"},
                                     {has(65420), "Hamamatsu"},
                                     {is_scanimage && has_pages, "ScanImage"}}) {
    if (is_one) refuse("it is a {} stack; open it in Fiji and save it as TIFF", name);
  }
}

/// What the first page says.
Image form_of(TIFF* tiff, const TiffPage& page) {
  Image image;
  image.size = {int(page.width), int(page.height), 1};
  image.samples = page.samples;
  image.type = page.type;
  image.white = page.type.white();
  std::uint16_t count = 0;
  const std::uint16_t* kinds = nullptr;
  TIFFGetField(tiff, TIFFTAG_EXTRASAMPLES, &count, &kinds);
  const bool is_rgb = page.photometric == PHOTOMETRIC_RGB;
  image.has_alpha = page.samples == (is_rgb ? 4 : 2) &&
                    (is_rgb || (count == 1 && kinds[0] != EXTRASAMPLE_UNSPECIFIED));
  image.is_colour = is_rgb && image.bands() == 3;

  Extras& extras = image.extras;
  extras.description = tiff_field<const char*>(tiff, TIFFTAG_IMAGEDESCRIPTION, "");
  extras.is_planar = page.is_planar;
  // For ImageJ that is only an inverting colour table.
  image.is_inverted = page.photometric == PHOTOMETRIC_MINISWHITE &&
                      page.type.kind == SampleType::Kind::unsigned_integer &&
                      !is_from_imagej(extras.description);
  extras.resolution = {tiff_field(tiff, TIFFTAG_XRESOLUTION, 0.0F),
                       tiff_field(tiff, TIFFTAG_YRESOLUTION, 0.0F)};
  extras.resolution_unit = tiff_field<std::uint16_t>(tiff, TIFFTAG_RESOLUTIONUNIT, RESUNIT_INCH);
  // GeoTIFF's place on the map, GDAL's metadata and no-data value, and the colour profile.
  for (const std::uint32_t tag : {33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 34675}) {
    if (const auto block = block_of(tiff, tag)) extras.blocks.push_back(*block);
  }
  if (page.photometric == PHOTOMETRIC_PALETTE) {
    std::array<const std::uint16_t*, 3> table{};
    check_tiff(page.type.kind == SampleType::Kind::unsigned_integer && page.type.bits <= 16 &&
               image.bands() == 1 &&
               TIFFGetField(tiff, TIFFTAG_COLORMAP, table.data(), &table[1], &table[2]) != 0);
    for (const std::uint16_t* part : table) {
      extras.colour_table.insert(extras.colour_table.end(), part, part + (1 << page.type.bits));
    }
  }
  if (is_rgb && page.is_planar && extras.description.find("\"shape\"") != std::string::npos) {
    image.notes.push_back(
        fmt::format("its {} planes are marked as colours; if they are slices, give tifffile "
                    "photometric='minisblack'",
                    page.samples));
  }
  return image;
}

const Extras::Block* find_block(const Extras& extras, int tag, int type) {
  const auto block =
      std::find_if(extras.blocks.begin(), extras.blocks.end(),
                   [&](const auto& other) { return other.tag == tag && other.type == type; });
  return block == extras.blocks.end() ? nullptr : &*block;
}

Point spacing_of(const Extras& extras, const Stack& stack) {
  Point spacing = stack.spacing;
  const Extras::Block* map_scale = find_block(extras, 33550, TIFF_DOUBLE);
  if (map_scale != nullptr && map_scale->bytes.size() >= 2 * sizeof(double)) {
    std::memcpy(spacing.data(), map_scale->bytes.data(), 2 * sizeof(double));
  } else if (const Extras::Block* map = find_block(extras, 34264, TIFF_DOUBLE);
             map != nullptr && map->bytes.size() == 16 * sizeof(double)) {
    std::array<double, 16> matrix{};
    std::memcpy(matrix.data(), map->bytes.data(), sizeof matrix);
    spacing = {std::hypot(matrix[0], matrix[4]), std::hypot(matrix[1], matrix[5]), 0};
  } else if (spacing[0] == 0 && extras.resolution[0] > 0 && extras.resolution[1] > 0) {
    spacing[0] = 1 / double(extras.resolution[0]);
    spacing[1] = stack.y_unit / extras.resolution[1];
    if (stack.is_ome) spacing[2] = 0;  // whose unit is another
  }
  if (spacing[0] == 0) spacing = {1, 1, stack.is_ome ? 0 : spacing[2]};
  for (double& side : spacing) side = side == 0 ? spacing[0] : std::abs(side);
  return spacing;
}

void mark_no_data(Image& image) {
  const Extras::Block* block = find_block(image.extras, 42113, TIFF_ASCII);
  const std::string text =
      block != nullptr ? lower_case(trim(block->bytes.substr(0, block->bytes.find('\0')))) : "";
  const std::optional<double> stated =
      text.ends_with("inf") ? (text[0] == '-' ? -HUGE_VAL : HUGE_VAL) : parse_real(text);
  if (!stated) return;
  // The text may have fewer digits than the pixels.
  const double slack = image.type.is_integer() || std::isinf(*stated)
                           ? 0
                           : (std::abs(*stated) > 1e30 ? 1e-5 : 1e-7) * std::abs(*stated);
  for (std::size_t p = 0; p < image.planes.size(); ++p) {
    if (int(p) % image.samples == image.bands()) continue;
    std::replace_if(
        image.planes[p].begin(), image.planes[p].end(),
        [&](double value) { return value == *stated || std::abs(value - *stated) <= slack; },
        std::numeric_limits<double>::quiet_NaN());
  }
}

void join_pages(std::vector<std::vector<Plane>> pages, const Stack& stack, Image& image) {
  if (stack.count() != std::ssize(pages)) {
    refuse("its description names {}, and it has {}; save one whole stack in one file",
           counted(stack.count(), "page"), pages.size());
  }
  image.size[2] = stack.slices;
  image.channels = stack.channels;
  image.frames = stack.frames;
  image.extras.pages = stack.pages;
  image.planes.resize(std::size_t(image.samples) * stack.channels * stack.frames);
  for (std::size_t k = 0; k < pages.size(); ++k) {
    const int page = stack.pages[k];
    if (page < 0 || page >= std::ssize(pages) || pages[page].empty()) {
      refuse("its description is damaged: a plane has no page of its own");
    }
    for (int s = 0; s < image.samples; ++s) {
      Plane& plane = image.planes[k / stack.slices * image.samples + s];
      plane.reserve(image.pixels());
      plane.insert(plane.end(), pages[page][s].begin(), pages[page][s].end());
    }
    pages[page].clear();
  }
}

}  // namespace

Image decode_tiff(const Path& file) {
  watch_tiff_errors();
  const std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff(TIFFOpen(file.c_str(), "rm"), TIFFClose);
  check_tiff(tiff != nullptr);
  refuse_private_stacks(tiff.get());
  const TiffPage first(tiff.get());
  check_image_size(first.width, first.height, 1);
  Image image = form_of(tiff.get(), first);
  const int orientation = tiff_field<std::uint16_t>(tiff.get(), TIFFTAG_ORIENTATION, 1);

  std::vector<std::vector<Plane>> pages;
  for (bool more = true; more;) {
    const auto type = tiff_field<std::uint32_t>(tiff.get(), TIFFTAG_SUBFILETYPE, 0);
    if (pages.empty() || (type & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0) {  // no thumbnail
      const TiffPage page(tiff.get());
      check_image_size(page.width, page.height, double(pages.size() + 1) * page.samples);
      if (page.shape() != first.shape()) {
        refuse("page {} differs in size or type from the first, so they form no volume",
               pages.size() + 1);
      }
      pages.push_back(page.read());
    }
    more = TIFFLastDirectory(tiff.get()) == 0;
    check_tiff(!more || TIFFReadDirectory(tiff.get()) != 0);
  }

  const Stack stack = stack_of(image.extras.description, int(pages.size()),
                               {image.size[1], image.size[0], image.samples});
  if (pages.size() == 1 && stack.count() > 1 && !stack.is_ome) {
    check_tiff(TIFFSetDirectory(tiff.get(), 0) != 0);
    first.read_unlisted(file, stack.count(), pages);
  }
  join_pages(std::move(pages), stack, image);
  image.spacing = spacing_of(image.extras, stack);
  mark_no_data(image);
  if (!image.extras.colour_table.empty()) {
    apply_colour_table(image, 65535, is_from_imagej(image.extras.description));
  }
  turn_upright(image, orientation);
  return image;
}

}  // namespace stvf
