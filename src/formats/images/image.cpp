#include "formats/images/image.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <string_view>
#include <utility>

#include "base/error.hpp"
#include "base/machine.hpp"
#include "base/text.hpp"
#include "formats/images/codecs.hpp"
#include "formats/raster.hpp"

namespace stvf {
namespace {

Image decode(const Path& file, const std::string& array, LastAxis last_axis) {
  const std::string type = extension_of(file);
  if (type == ".vti") return decode_vti(file, array);
  std::string bytes = read_file(file);
  if (bytes.empty()) refuse("it is empty");
  if (bytes.starts_with("\x89PNG")) return decode_png(bytes);
  if (bytes.starts_with("\xFF\xD8")) return decode_jpeg(bytes);
  if (bytes.starts_with("\x93NUMPY")) return decode_npy(std::move(bytes), last_axis);
  if (is_table_name(file)) return decode_table(decode_text(std::move(bytes)));
  if (bytes.starts_with("II") || bytes.starts_with("MM")) return decode_tiff(file);
  if (type == ".npz") {
    refuse("it is an archive of arrays; save the one that is meant with numpy.save");
  }
  if (bytes.starts_with('P') || bytes.starts_with("\xEF\xBB\xBFP")) return decode_pgm(bytes);
  refuse("{}", unknown_format);
}

void choose_white(Image& image) {
  if (!image.type.is_wide_integer()) return;
  double largest = 0;
  for (const Plane& plane : image.planes) {
    for (const double value : plane) largest = std::fmax(largest, std::abs(value));
  }
  for (const double white : {65535, 255}) image.white = largest <= white ? white : image.white;
}

void check_values(const Image& image) {
  const auto [width, height, slices] = image.size;
  for (const Plane& plane : image.planes) {
    STVF_ASSERT(plane.size() == image.pixels());
    const auto bad = std::find_if(plane.begin(), plane.end(),
                                  [](double value) { return std::abs(value) > largest_datum; });
    if (bad != plane.end()) {
      const auto at = bad - plane.begin();
      refuse(
          "the pixel in column {}, row {} of page {} is {:g}; values must be finite, or NaN where "
          "unknown",
          at % width, at / width % height, at / width / height, *bad);
    }
  }
  if (image.pixels() < 2) refuse("it has fewer than two pixels");
  const std::vector<int> axes = long_axes(image.size);
  if (!std::ranges::all_of(axes, [&](int axis) {
        return std::abs(std::log10(image.spacing[axis] / image.spacing[axes[0]])) < 6;
      })) {
    refuse("its pixels measure {:g} x {:g} x {:g}; correct that in the file", image.spacing[0],
           image.spacing[1], image.spacing[2]);
  }
}

/// An array does not say what its axes are.
void note_doubtful_shape(Image& image) {
  const auto [width, height, slices] = image.size;
  if (width <= 3 && height > 3 * width && slices == 1) {
    image.notes.push_back(
        fmt::format("it is taken as a picture of {} x {} pixels; if its columns are coordinates "
                    "and values, save only the values",
                    width, height));
  }
  if (slices == 3 && image.samples == 1) {
    image.notes.emplace_back("it is taken as a volume of 3 slices; colours must be its last axis");
  }
}

struct Format {
  std::string_view extensions;
  const char* name;
  std::string (*encode)(const Image&);
  int most_bits = 0;  // of the unsigned integers that alone it holds; 0 if it holds every type
  bool holds_alpha = true;
};

constexpr std::string_view table_extensions = " .csv .tsv .txt .dat ";
const std::array formats{Format{" .png ", "a PNG", encode_png, 16},
                         Format{" .tif .tiff ", "a TIFF", encode_tiff},
                         Format{" .npy ", "a .npy", encode_npy},
                         Format{table_extensions, "a table", encode_table, 0, false},
                         Format{" .vti ", "a .vti", encode_vti},
                         Format{" .pgm .ppm .pnm ", "a PGM", encode_pgm, 16, false},
                         Format{" .jpg .jpeg ", "a JPEG", encode_jpeg, 8, false}};

const Format& format_of(const Path& file) {
  for (const Format& format : formats) {
    if (format.extensions.find(fmt::format(" {} ", extension_of(file))) != std::string_view::npos) {
      return format;
    }
  }
  refuse("{} must end in .png, .tif, .npy, .csv, .vti, .pgm or .jpg", file.string());
}

/// How values get into a file.
struct Conversion {
  SampleType type;
  double scale = 1;

  Conversion(const ImageForm& image, const Format& format) : type(image.type) {
    if (format.most_bits > 0 || !type.is_word()) {
      type = {SampleType::Kind::unsigned_integer,
              image.type.is_integer() && image.white <= 255 ? 8 : 16};
      if (format.most_bits == 8) type.bits = 8;
    }
    // Counts stay counts. Fractions, and pixels of a few bits, are stretched.
    const bool has_few_bits =
        image.type.is_integer() && image.white < 127 && !image.extras.is_boolean;
    if (has_few_bits ||
        (type.is_integer() &&
         (!image.type.is_integer() || (image.extras.is_boolean && format.most_bits > 0)))) {
      scale = type.highest() / image.white;
    }
  }

  [[nodiscard]] std::int64_t count_clamped(const std::vector<Plane>& planes) const {
    const double slack = 0.01 * type.highest();
    std::int64_t count = 0;
    for (const Plane& plane : planes) {
      count +=
          std::count_if(plane.begin(), plane.end(),
                        [&, low = type.lowest() - slack, high = type.highest() + slack](
                            double value) { return scale * value < low || scale * value > high; });
    }
    return count;
  }
};

}  // namespace

bool is_table_name(const Path& file) {
  return table_extensions.find(fmt::format(" {} ", extension_of(file))) != std::string_view::npos;
}

void check_image_size(double width, double height, double pages) {
  const double pixels = width * height * pages;
  const std::string size = fmt::format("an image of {:.0f} x {:.0f}{} pixels", width, height,
                                       pages > 1 ? fmt::format(" x {:.0f}", pages) : "");
  if (pixels < 1) refuse("{} is empty", size);
  if (pixels > max_pixels) refuse("{} is above the limit of {:.0e}", size, max_pixels);
  require_memory(32 * pixels, size);
}

void turn_upright(Image& image, int orientation) {
  if (orientation < 2 || orientation > 8) return;
  const int code = orientation - 1;
  const bool transposed = code >= 4;
  const bool starts_right = code % 4 == 1 || code % 4 == 2;
  const bool starts_top = code % 4 < 2;
  if (transposed) {
    std::swap(image.size[0], image.size[1]);
    std::swap(image.spacing[0], image.spacing[1]);
    image.extras = {};
  }
  const auto [width, height, slices] = image.size;
  for (Plane& plane : image.planes) {
    const Plane stored = plane;
    auto value = plane.begin();
    for (std::size_t slice = 0; slice < std::size_t(slices); ++slice) {
      for (int j = 0; j < height; ++j) {
        for (int i = 0; i < width; ++i) {
          const std::size_t x = starts_right ? width - 1 - i : i;
          const std::size_t y = starts_top ? j : height - 1 - j;
          *value++ = stored[slice * width * height + (transposed ? x * height + y : y * width + x)];
        }
      }
    }
  }
}

void append_interleaved(const std::uint8_t* samples, std::size_t pixels, SampleType type,
                        std::vector<Plane>& planes) {
  for (std::size_t s = 0; s < planes.size(); ++s) {
    for (std::size_t p = 0; p < pixels; ++p) {
      planes[s].push_back(type.load(samples, p * planes.size() + s));
    }
  }
}

std::vector<std::uint8_t> interleaved(std::span<const Plane> planes, std::size_t first,
                                      std::size_t pixels, SampleType type) {
  std::vector<std::uint8_t> samples(pixels * planes.size() * type.bits / 8);
  for (std::size_t s = 0; s < planes.size(); ++s) {
    for (std::size_t p = 0; p < pixels; ++p) {
      type.store(planes[s][first + p], samples.data(), p * planes.size() + s);
    }
  }
  return samples;
}

void flip_rows(Plane& plane, const std::array<int, 3>& size) {
  const std::ptrdiff_t width = size[0];
  for (auto slice = plane.begin(); slice != plane.end(); slice += width * size[1]) {
    for (int y = 0; y < size[1] / 2; ++y) {
      std::swap_ranges(slice + y * width, slice + (y + 1) * width,
                       slice + (size[1] - 1 - y) * width);
    }
  }
}

Image read_image(const Path& file, const std::string& array, LastAxis last_axis) {
  Image image = decode(file, array, last_axis);
  STVF_ASSERT(std::ssize(image.planes) ==
              std::int64_t{image.samples} * image.channels * image.frames);
  check_values(image);
  choose_white(image);
  if (is_array_name(file) && last_axis == LastAxis::guess && extension_of(file) != ".vti") {
    note_doubtful_shape(image);
  }
  return image;
}

bool is_array_name(const Path& file) {
  return is_table_name(file) || extension_of(file) == ".npy" || extension_of(file) == ".vti";
}

void check_format_holds(const Path& file, const Image& image) {
  const Format& format = format_of(file);
  const bool is_table = is_table_name(file);
  const bool is_stack = image.channels * image.frames > 1;
  const auto require = [&](bool holds, std::string_view what) {
    if (!holds) refuse("{} cannot hold {}; name a .tif", format.name, what);
  };
  require(image.size[2] == 1 || (format.most_bits == 0 && !is_table), "a volume");
  require(!is_stack || format.encode == encode_tiff || format.encode == encode_npy,
          "channels or frames");
  require(!image.has_alpha || format.holds_alpha, "alpha");
  require(image.bands() == 1 ||
              (is_table ? image.size[1] == 1 : image.is_colour || format.most_bits == 0),
          "colours or bands");
  const auto values = double(image.planes[0].size() * image.planes.size());
  require(double(Conversion(image, format).count_clamped(image.planes)) <= values / 4,
          "the range of these values");
}

std::int64_t write_image(const Path& file, Image image) {
  const Format& format = format_of(file);
  const Conversion conversion(image, format);
  const bool inverts = image.is_inverted && format.encode != encode_tiff;
  const std::int64_t clamped = conversion.count_clamped(image.planes);
  for (std::size_t p = 0; p < image.planes.size(); ++p) {
    const bool is_inverted = inverts && int(p) % image.samples < image.bands();
    for (double& value : image.planes[p]) {
      value = conversion.scale * (is_inverted ? image.white - value : value);
    }
  }
  if (conversion.type != image.type) image.extras.colour_table.clear();
  image.type = conversion.type;
  image.white *= conversion.scale;
  create_directories(file.parent_path());
  write_file(file, format.encode(image));
  return clamped;
}

}  // namespace stvf
