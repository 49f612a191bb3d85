// What the solver asks of its two helper programs (see base/helper.hpp), and what they answer.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "base/geometry.hpp"
#include "base/helper.hpp"
#include "formats/raster.hpp"

namespace stvf {

inline constexpr Helper gmsh_helper{
    "stvf_gmsh", "Gmsh", "use a .vtu, which stvf_mesh -mesh_output F.vtu makes where Gmsh is"};
inline constexpr Helper vtk_helper{"stvf_vtk", "VTK",
                                   "give meshes as .msh, and data as images or expressions"};

/// A request starts with one of these and a file name. What follows, and the answer:
enum class Request {
  read_msh,    // nothing; a CellList
  mesh_geo,    // the cell size, or 0; a CellList
  write_msh,   // a CellList; the file's bytes
  read_grid,   // nothing; a CellList
  read_field,  // the name of a point array; the points and its values
  read_vti,    // the name of an array, or ""; a Raster with y upwards
};

/// The cells of highest dimension in a file, not yet checked.
struct CellList {
  int dim = 0;
  std::vector<Point> points;
  std::vector<std::array<std::int64_t, 4>> cells;
  std::vector<std::int64_t> labels;  // the file's numbers of the cells, for messages
  bool had_higher_order = false;
  bool lacks_interior = false;  // the file declares a part of higher dimension, with no cells

  static auto members(auto& self) {
    return std::tie(self.dim, self.points, self.cells, self.labels, self.had_higher_order,
                    self.lacks_interior);
  }
};

inline constexpr double max_cells_per_rank = 5e8;  // DMPlex counts their corners in 32 bits

}  // namespace stvf
