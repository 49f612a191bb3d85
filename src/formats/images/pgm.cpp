// Netpbm's grey and colour formats, as text (P2, P3) or binary (P5, P6).
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "base/error.hpp"
#include "formats/images/codecs.hpp"

namespace stvf {
namespace {

std::uint64_t take_number(std::string_view& rest) {
  for (;;) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n"), rest.size()));
    if (!rest.starts_with('#')) break;
    rest.remove_prefix(std::min(rest.find_first_of("\r\n"), rest.size()));
  }
  if (rest.empty()) refuse("the PGM is cut short");
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(rest.begin(), rest.end(), value);
  if (error != std::errc{}) refuse("the PGM is damaged: a whole number is missing");
  rest.remove_prefix(end - rest.begin());
  return value;
}

std::uint64_t take_binary(std::string_view& rest, std::size_t bytes) {
  if (rest.size() < bytes) refuse("the PGM is cut short");
  std::uint64_t value = 0;
  for (const char byte : rest.substr(0, bytes)) value = 256 * value + std::uint8_t(byte);
  rest.remove_prefix(bytes);
  return value;
}

}  // namespace

Image decode_pgm(const std::string& bytes) {
  std::string_view rest = std::string_view(bytes).substr(bytes.find('P') + 1);
  const std::uint64_t format = rest.empty() ? 0 : std::uint64_t(rest[0] - '0');
  if (format != 2 && format != 3 && format != 5 && format != 6) {
    refuse("{}", unknown_format);
  }
  rest.remove_prefix(1);
  const bool is_binary = format >= 5;
  const bool is_colour = format % 3 == 0;
  const std::uint64_t width = take_number(rest);
  const std::uint64_t height = take_number(rest);
  const std::uint64_t white = take_number(rest);
  check_image_size(double(width), double(height), 1);
  if (white == 0 || white > 65535) refuse("the PGM's maximum {} is not in 1..65535", white);
  const std::size_t sample_bytes = white > 255 ? 2 : 1;
  const std::size_t channels = is_colour ? 3 : 1;
  if (is_binary) {
    // One blank ends the header, but a header written on Windows has two.
    const bool has_crlf =
        rest.starts_with("\r\n") && rest.size() == 2 + width * height * channels * sample_bytes;
    take_binary(rest, has_crlf ? 2 : 1);
  }

  Image image;
  image.size = {int(width), int(height), 1};
  image.samples = int(channels);
  image.is_colour = is_colour;
  image.type.bits = int(8 * sample_bytes);
  image.white = double(white);
  image.planes.resize(channels);
  while (image.planes[0].size() < width * height) {
    for (Plane& plane : image.planes) {
      const std::uint64_t sample = is_binary ? take_binary(rest, sample_bytes) : take_number(rest);
      if (sample > white) refuse("the PGM has the value {}, above its maximum {}", sample, white);
      plane.push_back(double(sample));
    }
  }
  if (rest.find_first_not_of(" \t\r\n\x1A") != std::string_view::npos) {
    refuse("the PGM has more than the {} x {} pixels of its header", width, height);
  }
  return image;
}

std::string encode_pgm(const Image& image) {
  const double white = image.white < 255 ? 255 : std::min(image.white, image.type.highest());
  std::vector<Plane> planes = image.planes;
  for (Plane& plane : planes) {
    for (double& value : plane) value = std::min(value, white);
  }
  std::vector<std::uint8_t> samples = interleaved(planes, 0, image.pixels(), image.type);
  match_byte_order(samples, image.type.bits, std::endian::big);
  return fmt::format("P{}\n{} {}\n{:.0f}\n", image.is_colour ? 6 : 5, image.size[0], image.size[1],
                     white) +
         std::string(samples.begin(), samples.end());
}

}  // namespace stvf
