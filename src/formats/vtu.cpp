#include "formats/vtu.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <string_view>
#include <type_traits>

#include "base/error.hpp"

namespace stvf {
namespace {

using Bytes = std::span<const std::byte>;

void append_base64(Bytes bytes, std::string& text) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    unsigned bits = 0;
    for (std::size_t k = 0; k < count; ++k) bits |= unsigned(bytes[at + k]) << (16 - 8 * k);
    for (std::size_t k = 0; k < 4; ++k)
      text += k <= count ? digits[bits >> (18 - 6 * k) & 63] : '=';
  }
}

/// Blocks that are deflated one by one, after a header: their number, their size, the size of a
/// shorter last one, and each one's deflated size.
void append_deflated(Bytes bytes, std::string& text) {
  constexpr std::size_t block = 1 << 18;
  std::vector<std::uint64_t> header{(bytes.size() + block - 1) / block, block,
                                    bytes.size() % block};
  std::vector<Bytef> deflated;
  for (std::size_t at = 0; at < bytes.size(); at += block) {
    const std::size_t size = std::min(block, bytes.size() - at);
    const std::size_t start = deflated.size();
    uLongf length = compressBound(size);
    deflated.resize(start + length);
    if (compress2(&deflated[start], &length, reinterpret_cast<const Bytef*>(&bytes[at]), size,
                  Z_BEST_SPEED) != Z_OK) {
      throw std::bad_alloc();
    }
    deflated.resize(start + length);
    header.push_back(length);
  }
  append_base64(std::as_bytes(std::span(header)), text);
  append_base64(std::as_bytes(std::span(deflated)), text);
}

template <class T>
void append_array(std::string_view name, const std::vector<T>& values, std::string& xml) {
  const char* integer = std::is_signed_v<T> ? "Int" : "UInt";
  xml += fmt::format(R"(        <DataArray type="{}{}" Name="{}"{} format="binary">)",
                     std::is_floating_point_v<T> ? "Float" : integer, 8 * sizeof(T), name,
                     name == "Points" ? R"( NumberOfComponents="3")" : "");
  append_deflated(std::as_bytes(std::span(values)), xml);
  xml += "</DataArray>\n";
}

void append_cells(const Grid& grid, std::string& xml) {
  std::vector<std::int32_t> ends(grid.corners.size() / (grid.dim + 1));
  for (std::size_t c = 0; c < ends.size(); ++c) ends[c] = std::int32_t((c + 1) * (grid.dim + 1));
  constexpr std::array<std::uint8_t, 4> simplex_type{1, 3, 5, 10};
  append_array("connectivity", grid.corners, xml);
  append_array("offsets", ends, xml);
  append_array("types", std::vector(ends.size(), simplex_type.at(grid.dim)), xml);
}

}  // namespace

std::string vtu_file_of(const Grid& grid, const std::vector<PointArray>& arrays) {
  std::string xml = fmt::format(
      R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{}Endian" header_type="UInt64" compressor="vtkZLibDataCompressor">
  <UnstructuredGrid>
    <Piece NumberOfPoints="{}" NumberOfCells="{}">
      <PointData{}>
)",
      std::endian::native == std::endian::little ? "Little" : "Big", grid.points.size(),
      grid.corners.size() / (grid.dim + 1),
      arrays.empty() ? "" : fmt::format(R"( Scalars="{}")", arrays[0].name));
  std::vector<double> values;
  for (const PointArray& array : arrays) {
    STVF_ASSERT(array.values.size() == grid.points.size());
    for (const int v : grid.sources) values.push_back(array.values[v]);
    append_array(array.name, values, xml);
    values.clear();
  }
  xml += "      </PointData>\n      <Points>\n";
  for (const Point& point : grid.points) values.insert(values.end(), point.begin(), point.end());
  append_array("Points", values, xml);
  xml += "      </Points>\n      <Cells>\n";
  append_cells(grid, xml);
  xml += "      </Cells>\n    </Piece>\n  </UnstructuredGrid>\n</VTKFile>\n";
  return xml;
}

}  // namespace stvf
