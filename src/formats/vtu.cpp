#include "formats/vtu.hpp"

#include <fmt/format.h>
#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/error.hpp"

namespace stvf {
namespace {

using Bytes = std::span<const std::byte>;

void append_base64(Bytes bytes, std::string& text) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::size_t start = text.size();
  text.resize(start + (bytes.size() + 2) / 3 * 4);
  char* out = &text[start];
  const auto byte = [&](std::size_t at) { return at < bytes.size() ? unsigned(bytes[at]) : 0; };
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const unsigned bits = byte(at) << 16 | byte(at + 1) << 8 | byte(at + 2);
    for (const int shift : {18, 12, 6, 0}) *out++ = digits[bits >> shift & 63];
  }
  const std::size_t padding = (3 - bytes.size() % 3) % 3;
  text.replace(text.size() - padding, padding, padding, '=');
}

/// Appends the bytes as VTK's XML format compresses them. A header gives the number of blocks,
/// their size, the size of a shorter last one, and the deflated size of each. The blocks follow.
void append_deflated(Bytes bytes, std::string& text) {
  constexpr std::size_t block = 1 << 18;
  std::vector<std::uint64_t> header{(bytes.size() + block - 1) / block, block,
                                    bytes.size() % block};
  using Compressor = std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)>;
  const Compressor quick(libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  const Compressor storing(libdeflate_alloc_compressor(0), libdeflate_free_compressor);
  if (!quick || !storing) throw std::bad_alloc();
  const std::size_t room = libdeflate_zlib_compress_bound(nullptr, block);
  std::vector<std::byte> deflated;
  deflated.reserve(header[0] * room);
  // The digits of a computed field hardly deflate. After such a block, the next few are only
  // stored.
  int to_store = 0;
  for (std::size_t at = 0; at < bytes.size(); at += block) {
    const std::size_t size = std::min(block, bytes.size() - at);
    const std::size_t start = deflated.size();
    deflated.resize(start + room);
    header.push_back(libdeflate_zlib_compress((to_store > 0 ? storing : quick).get(), &bytes[at],
                                              size, &deflated[start], room));
    deflated.resize(start + header.back());
    to_store = to_store > 0 ? to_store - 1 : 15 * int(5 * header.back() > 4 * size);
  }
  // With room for the closing tags, the text is not copied again as it grows.
  text.reserve(text.size() + (8 * header.size() + deflated.size()) * 4 / 3 + 200);
  append_base64(std::as_bytes(std::span(header)), text);
  append_base64(std::as_bytes(std::span(deflated)), text);
}

template <class T>
void append_array(std::string_view name, std::span<const T> values, std::string& xml) {
  const char* integer = std::is_signed_v<T> ? "Int" : "UInt";
  xml += fmt::format(R"(        <DataArray type="{}{}" Name="{}"{} format="binary">)",
                     std::is_floating_point_v<T> ? "Float" : integer, 8 * sizeof(T), name,
                     name == "Points" ? R"( NumberOfComponents="3")" : "");
  append_deflated(std::as_bytes(std::span(values)), xml);
  xml += "</DataArray>\n";
}

}  // namespace

VtuWriter::VtuWriter(Grid grid)
    : cells_(grid.corners.size() / (grid.dim + 1)), sources_(std::move(grid.sources)) {
  auto& [points, corners, rest] = grid_xml_;
  points = "      </PointData>\n      <Points>\n";
  append_array<double>(
      "Points", {reinterpret_cast<const double*>(grid.points.data()), 3 * grid.points.size()},
      points);
  grid.points = std::vector<Point>();
  corners = "      </Points>\n      <Cells>\n";
  append_array<std::int32_t>("connectivity", grid.corners, corners);
  grid.corners = std::vector<std::int32_t>();
  std::vector<std::int32_t> ends(cells_);
  for (std::size_t c = 0; c < cells_; ++c) ends[c] = std::int32_t((c + 1) * (grid.dim + 1));
  constexpr std::array<std::uint8_t, 4> simplex_type{1, 3, 5, 10};
  append_array<std::int32_t>("offsets", ends, rest);
  append_array<std::uint8_t>("types", std::vector(cells_, simplex_type.at(grid.dim)), rest);
  rest += "      </Cells>\n    </Piece>\n  </UnstructuredGrid>\n</VTKFile>\n";
}

void VtuWriter::write(const std::vector<PointArray>& arrays,
                      const std::function<void(std::string_view)>& take) const {
  std::string xml = fmt::format(
      R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{}Endian" header_type="UInt64" compressor="vtkZLibDataCompressor">
  <UnstructuredGrid>
    <Piece NumberOfPoints="{}" NumberOfCells="{}">
      <PointData{}>
)",
      std::endian::native == std::endian::little ? "Little" : "Big", sources_.size(), cells_,
      arrays.empty() ? "" : fmt::format(R"( Scalars="{}")", arrays[0].name));
  take(xml);
  std::vector<double> values(sources_.size());
  for (const PointArray& array : arrays) {
    STVF_ASSERT(array.values.size() == sources_.size());
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = array.values[sources_[k]];
    xml.clear();
    append_array<double>(array.name, values, xml);
    take(xml);
  }
  for (const std::string& part : grid_xml_) take(part);
}

}  // namespace stvf
