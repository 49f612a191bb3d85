// One decoder and one encoder for each format. VTK's image readers crash on some files and misread
// others, so these use the formats' own libraries.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formats/images/image.hpp"

namespace stvf {

[[nodiscard]] Image decode_png(const std::string& bytes);
[[nodiscard]] Image decode_jpeg(const std::string& bytes);
[[nodiscard]] Image decode_pgm(const std::string& bytes);
[[nodiscard]] Image decode_tiff(const Path& file);
[[nodiscard]] Image decode_npy(std::string bytes, LastAxis last_axis);
[[nodiscard]] Image decode_table(const std::string& text);
[[nodiscard]] Image decode_vti(const Path& file, const std::string& array);

// Each gets an image that its format can hold.
[[nodiscard]] std::string encode_png(const Image& image);
[[nodiscard]] std::string encode_jpeg(const Image& image);
[[nodiscard]] std::string encode_pgm(const Image& image);
[[nodiscard]] std::string encode_tiff(const Image& image);
[[nodiscard]] std::string encode_npy(const Image& image);
[[nodiscard]] std::string encode_table(const Image& image);
[[nodiscard]] std::string encode_vti(const Image& image);

inline constexpr std::string_view unknown_format =
    "it is not a PNG, JPEG, TIFF, PGM, .npy, .csv or .vti image; save it as one of those";

[[nodiscard]] bool is_table_name(const Path& file);
/// Refuses a size that is empty, past the limit or past the memory.
void check_image_size(double width, double height, double pages);
/// From an orientation as TIFF and Exif number it; 1 has the first row at the top.
void turn_upright(Image& image, int orientation);

/// To and from pixels that have one sample for each plane.
void append_interleaved(const std::uint8_t* samples, std::size_t pixels, SampleType type,
                        std::vector<Plane>& planes);
[[nodiscard]] std::vector<std::uint8_t> interleaved(std::span<const Plane> planes,
                                                    std::size_t first, std::size_t pixels,
                                                    SampleType type);

/// For an image of indices, whose `colour_table` has entries up to `brightest`. A ramp of colours
/// only displays the indices. Any other table is the data, and replaces them.
void apply_colour_table(Image& image, double brightest, bool is_from_imagej);

}  // namespace stvf
