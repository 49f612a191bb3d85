// Signals, pictures, volumes and stacks of them, with all that their files say.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "base/files.hpp"
#include "base/geometry.hpp"
#include "formats/images/samples.hpp"

namespace stvf {

/// What one format holds beside the pixels. A file of that format gets it back.
struct Extras {
  struct Block {
    std::string name;  // of a PNG chunk
    int tag = 0;       // of a TIFF field, with its type
    int type = 0;
    std::string bytes;
  };
  std::vector<Block> blocks;  // colour profiles, resolutions, map coordinates

  std::string description;  // TIFF
  std::vector<int> pages;   // the page of each slice of each channel of each frame
  bool is_planar = false;   // a page has one sample after the other
  std::array<float, 2> resolution{};
  int resolution_unit = 1;
  std::vector<std::uint16_t> colour_table;  // for display: all reds, then greens, then blues

  std::vector<std::int64_t> shape;  // .npy
  bool is_boolean = false;

  std::string head;                 // a table's lines above its numbers
  std::vector<std::string> labels;  // its first column, if that is no data
  bool is_row = false;

  Point origin{};  // .vti
  std::string array_name = "data";
  bool is_cell_data = false;
};

/// All but the pixels.
struct ImageForm {
  std::array<int, 3> size{1, 1, 1};  // columns, rows from the top, and slices
  int samples = 1;                   // of a pixel: its colours or bands, and then any alpha
  bool is_colour = false;
  bool has_alpha = false;
  int channels = 1;
  int frames = 1;
  SampleType type;
  double white = 255;        // the value that DATA takes as 1
  bool is_inverted = false;  // 0 is white
  Point spacing{1, 1, 1};
  Extras extras;

  [[nodiscard]] std::size_t pixels() const { return std::size_t(size[0]) * size[1] * size[2]; }
  [[nodiscard]] int bands() const { return samples - int(has_alpha); }
};

using Plane = std::vector<double>;

struct Image : ImageForm {
  std::vector<Plane> planes;  // in the file's units: samples fastest, then channels, then frames
  std::vector<std::string> notes;
};

/// What the last axis of a NumPy array is. A guess takes one of 3 or 4 entries for colours.
enum class LastAxis { guess, space, channels };

/// Upright, and with NaN where the file says that it has no data. The format is told by the
/// content, or for tables and .vti by the name. `array` picks one of several in a .vti.
[[nodiscard]] Image read_image(const Path& file, const std::string& array = "",
                               LastAxis last_axis = LastAxis::guess);

/// Whether the name is that of a format for numbers, and not for pictures.
[[nodiscard]] bool is_array_name(const Path& file);
/// Refuses a name that ends in no format's extension, and a format that cannot hold the image, or
/// would clamp much of it.
void check_format_holds(const Path& file, const Image& image);
/// In the image's own type, or else the nearest that the format has. Returns the number of values
/// that were clearly out of its range.
std::int64_t write_image(const Path& file, Image image);

/// Turns the rows of each slice upside down.
void flip_rows(Plane& plane, const std::array<int, 3>& size);

}  // namespace stvf
