// VTK's image data. Its y runs upwards.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "base/helper.hpp"
#include "base/text.hpp"
#include "formats/images/codecs.hpp"
#include "formats/readers/requests.hpp"

namespace stvf {

Image decode_vti(const Path& file, const std::string& array) {
  VtiArray stored;
  ask_helper(vtk_helper, Packet().put(Request::read_vti, file.string(), array), time_to_read(file))
      .get(stored);
  Image image;
  image.size = stored.size;
  image.samples = int(stored.components.size());
  image.is_colour = image.samples >= 3;
  image.has_alpha = image.samples % 2 == 0;
  image.type = stored.type;
  image.white = image.type.white();
  for (int axis = 0; axis < 3; ++axis) {
    const bool is_unused = image.size[axis] == 1 && stored.spacing[axis] == 0;
    image.spacing[axis] = std::abs(stored.spacing[is_unused ? (image.size[0] > 1 ? 0 : 1) : axis]);
  }
  image.extras.origin = stored.origin;
  if (!stored.name.empty()) image.extras.array_name = stored.name;
  image.extras.is_cell_data = stored.is_cell_data;
  image.planes = std::move(stored.components);
  for (Plane& plane : image.planes) flip_rows(plane, image.size);
  return image;
}

std::string encode_vti(const Image& image) {
  const Extras& extras = image.extras;
  SampleType type = image.type;
  if (!type.is_integer()) type.bits = std::max(type.bits, 32);
  std::vector<Plane> planes = image.planes;
  for (Plane& plane : planes) flip_rows(plane, image.size);
  const std::vector<std::uint8_t> samples = interleaved(planes, 0, image.pixels(), type);

  const auto last = [&](int axis) {
    return image.size[axis] - int(!extras.is_cell_data || image.size[axis] == 1);
  };
  const auto text = [](const Point& p) { return fmt::format("{} {} {}", p[0], p[1], p[2]); };
  constexpr std::array kinds{"UInt", "Int", "Float"};
  const std::string name = replace_all(
      replace_all(replace_all(extras.array_name, "&", "&amp;"), "<", "&lt;"), "\"", "&quot;");
  std::string bytes =
      fmt::format(R"(<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="{0}Endian" header_type="UInt64">
  <ImageData WholeExtent="{1}" Origin="{2}" Spacing="{3}">
    <Piece Extent="{1}">
      <{4}Data Scalars="{5}">
        <DataArray type="{6}{7}" Name="{5}" NumberOfComponents="{8}" format="appended" offset="0"/>
      </{4}Data>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
_)",
                  std::endian::native == std::endian::little ? "Little" : "Big",
                  fmt::format("0 {} 0 {} 0 {}", last(0), last(1), last(2)), text(extras.origin),
                  text(image.spacing), extras.is_cell_data ? "Cell" : "Point", name,
                  kinds.at(int(type.kind)), type.bits, image.samples);
  bytes += Packet().put(std::uint64_t{samples.size()}).bytes();
  bytes.append(samples.begin(), samples.end());
  return bytes + "\n  </AppendedData>\n</VTKFile>\n";
}

}  // namespace stvf
