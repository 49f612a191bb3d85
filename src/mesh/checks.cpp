#include "mesh/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <string_view>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"

namespace stvf {
namespace {

constexpr std::string_view tagging_hint =
    "Gmsh saves only what is in physical groups, so tag the surface or volume too, or use "
    "-save_all";

/// For each item, the first one with the same key.
template <class Key>
std::vector<int> first_equal(const std::vector<Key>& keys) {
  std::vector<int> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return keys[a] < keys[b]; });
  std::vector<int> first(keys.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    const bool repeats = i > 0 && keys[order[i]] == keys[order[i - 1]];
    first[order[i]] = repeats ? first[order[i - 1]] : order[i];
  }
  return first;
}

/// The corners but `skipped`, sorted, so that equal cells or facets have equal keys.
std::array<int, 4> key_of(const Cell& cell, int dim, int skipped = -1) {
  std::array<int, 4> key{-1, -1, -1, -1};
  for (int k = 0; k <= dim; ++k) key[k] = k == skipped ? -1 : cell.corners[k];
  std::sort(key.begin(), key.end());
  return key;
}

class Checker {
 public:
  Checker(const CellList& list, bool weld) : list_(list), dim_(list.dim) {
    mesh_.dim = dim_;
    take_cells(take_vertices(weld));
    find_boundary();
    lay_flat();
    check_volumes();
    check_overlaps();
    check_pieces();
    if (dim_ == 3) choose_diagonals();
    if (list.had_higher_order) {
      notes_.emplace_back("the cells are of higher order; only their corners are used");
    }
  }

  CheckedMesh result() && { return {std::move(mesh_), std::move(notes_), was_turned_}; }

 private:
  struct Side {
    int cell;
    int facet;
  };

  /// Returns the vertex of each node.
  std::vector<int> take_vertices(bool weld) {
    std::vector<int> vertex_of(list_.points.size(), -1);
    for (std::size_t c = 0; c < list_.cells.size(); ++c) {
      for (int k = 0; k <= dim_; ++k) {
        const std::int64_t node = list_.cells[c][k];
        if (node < 0 || node >= std::ssize(list_.points)) {
          refuse("cell {} refers to a node that is not defined", list_.labels[c]);
        }
        if (!(length(list_.points[node]) < 1e60)) {
          refuse("cell {} has a coordinate that is not finite, or above 1e60", list_.labels[c]);
        }
        vertex_of[node] = 0;
      }
    }
    std::vector<int> nodes;
    std::vector<Point> points;
    for (int node = 0; node < std::ssize(vertex_of); ++node) {
      if (vertex_of[node] < 0) continue;
      nodes.push_back(node);
      points.push_back(list_.points[node]);
    }
    const std::vector<int> first = first_equal(points);
    int twins = 0;
    for (int i = 0; i < std::ssize(nodes); ++i) {
      twins += first[i] != i ? 1 : 0;
      const bool is_new = first[i] == i || !weld;
      vertex_of[nodes[i]] = is_new ? int(mesh_.vertices.size()) : vertex_of[nodes[first[i]]];
      if (is_new) mesh_.vertices.push_back({points[i], vertex_of[nodes[i]]});
    }
    if (twins > 0) {
      notes_.push_back(fmt::format("{} at the place of another {}", counted(twins, "node"),
                                   weld ? "joined with it" : "kept apart from it, as in a slit"));
    }
    return vertex_of;
  }

  void take_cells(const std::vector<int>& vertex_of) {
    std::vector<Cell> cells(list_.cells.size());
    std::vector<std::array<int, 4>> keys;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      for (int k = 0; k <= dim_; ++k) cells[c].corners[k] = vertex_of[list_.cells[c][k]];
      const auto& key = keys.emplace_back(key_of(cells[c], dim_));
      if (std::adjacent_find(key.end() - dim_ - 1, key.end()) != key.end()) {
        refuse("cell {} has zero volume: two of its corners are the same", list_.labels[c]);
      }
    }
    const std::vector<int> first = first_equal(keys);
    for (int c = 0; c < std::ssize(cells); ++c) {
      if (first[c] != c) continue;
      mesh_.cells.push_back(cells[c]);
      labels_.push_back(list_.labels[c]);
    }
  }

  void find_boundary() {
    std::vector<std::array<int, 4>> keys;
    for (Cell& cell : mesh_.cells) {
      cell.outer_facets = (2 << dim_) - 1;
      for (int k = 0; k <= dim_; ++k) keys.push_back(key_of(cell, dim_, k));
    }
    const std::vector<int> first = first_equal(keys);
    const auto side = [&](int facet) { return Side{facet / (dim_ + 1), facet % (dim_ + 1)}; };
    for (int f = 0; f < std::ssize(keys); ++f) {
      if (first[f] == f) continue;
      neighbours_.push_back({side(first[f]), side(f)});
      for (const Side& inner : neighbours_.back()) {
        Cell& cell = mesh_.cells[inner.cell];
        if (!cell.is_outer(inner.facet)) crowded_cell_ = inner.cell;
        cell.outer_facets &= ~(1 << inner.facet);
      }
    }
  }

  /// The directions in which the mesh extends, orthonormal; coordinate axes where possible.
  [[nodiscard]] std::vector<Point> spanning_axes() const {
    Bounds bounds;
    for (const Vertex& vertex : mesh_.vertices) bounds.add(vertex.point);
    // Coordinates are often stored in single precision.
    const double thin = 1e-6 * length(bounds.extent()) + 1e-15 * length(bounds.centre());
    std::vector<Point> axes;
    for (int axis = 0; axis < 3; ++axis) {
      if (bounds.extent()[axis] > thin) axes.emplace_back()[axis] = 1;
    }
    if (std::ssize(axes) <= dim_) return axes;
    for (axes.clear(); axes.size() < 3;) {
      Point farthest{};
      for (const Vertex& vertex : mesh_.vertices) {
        Point rest = vertex.point - mesh_.vertices[0].point;
        for (const Point& axis : axes) rest = rest - dot(rest, axis) * axis;
        if (length(rest) > length(farthest)) farthest = rest;
      }
      if (length(farthest) <= thin) break;
      axes.push_back(1 / length(farthest) * farthest);
    }
    return axes;
  }

  void lay_flat() {
    if (dim_ == 3) return;
    const std::vector<Point> axes = spanning_axes();
    const bool is_curved = std::ssize(axes) > dim_;
    const bool is_closed = std::none_of(mesh_.cells.begin(), mesh_.cells.end(),
                                        [](const Cell& cell) { return cell.outer_facets != 0; });
    const char* shape = dim_ == 1 ? "curve" : "surface";
    if ((is_curved && is_closed) || list_.lacks_interior) {
      refuse("it holds only a {}{}, the boundary of the domain; {}", is_closed ? "closed " : "",
             shape, tagging_hint);
    }
    if (is_curved) {
      refuse("it is a {}; only flat domains can be used. If that is part of a boundary: {}",
             dim_ == 1 ? "bent curve" : "curved surface in 3D", tagging_hint);
    }
    std::array<Point, 3> frame{Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}};
    if (std::ssize(axes) == dim_) {
      was_turned_ = !std::equal(axes.begin(), axes.end(), frame.begin());
      std::copy(axes.begin(), axes.end(), frame.begin());
    }
    for (Vertex& vertex : mesh_.vertices) {
      vertex.point = {dot(vertex.point, frame[0]), dim_ == 2 ? dot(vertex.point, frame[1]) : 0, 0};
    }
    if (!was_turned_) return;
    const auto text = [](const Point& p) {
      return fmt::format("({:.4g}, {:.4g}, {:.4g})", p[0], p[1], p[2]);
    };
    notes_.push_back(fmt::format("the mesh is flat; x now runs along {}{}", text(frame[0]),
                                 dim_ == 2 ? " and y along " + text(frame[1]) : ""));
  }

  void check_volumes() const {
    for (std::size_t c = 0; c < mesh_.cells.size(); ++c) {
      const Simplex simplex = mesh_.simplex(mesh_.cells[c]);
      const double h = simplex.diameter();
      const Point at = simplex.centre();
      // The second term is what rounding of the coordinates alone can produce.
      if (simplex.volume() <= (1e-13 * h + 2e-16 * length(at)) * std::pow(h, dim_ - 1)) {
        refuse("cell {}, near ({:.6g}, {:.6g}, {:.6g}), has zero volume", labels_[c], at[0], at[1],
               at[2]);
      }
    }
  }

  void check_overlaps() const {
    if (crowded_cell_ >= 0) {
      refuse("cell {} shares one facet with two other cells", labels_[crowded_cell_]);
    }
    for (const auto& [a, b] : neighbours_) {
      const Point& beyond = mesh_.vertices[mesh_.cells[b.cell].corners[b.facet]].point;
      if (mesh_.simplex(mesh_.cells[a.cell]).barycentric(beyond)[a.facet] > 0) {
        refuse("cells {} and {} overlap: the mesh is folded", labels_[a.cell], labels_[b.cell]);
      }
    }
  }

  /// The first cell of each set of cells that facets connect.
  [[nodiscard]] std::vector<int> first_cells_of_pieces() const {
    std::vector<int> parent(mesh_.cells.size());
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](int cell) {
      while (parent[cell] != cell) cell = parent[cell] = parent[parent[cell]];
      return cell;
    };
    for (const auto& [a, b] : neighbours_) {
      const int first = root(a.cell);
      const int second = root(b.cell);
      parent[std::max(first, second)] = std::min(first, second);
    }
    std::vector<int> firsts;
    for (int cell = 0; cell < std::ssize(parent); ++cell) {
      if (parent[cell] == cell) firsts.push_back(cell);
    }
    return firsts;
  }

  /// Shapes that were meshed one by one are the usual cause of separate pieces. A look at one
  /// cell of each finds a piece that lies inside another.
  void check_pieces() {
    constexpr std::string_view hint =
        "in Gmsh, BooleanFragments joins shapes that touch or overlap";
    std::vector<int> firsts = first_cells_of_pieces();
    if (firsts.size() == 1) return;
    notes_.push_back(fmt::format("the mesh has {} separate pieces; {}", firsts.size(), hint));
    firsts.resize(std::min<std::size_t>(firsts.size(), 8));
    for (const int first : firsts) {
      const Point centre = mesh_.simplex(mesh_.cells[first]).centre();
      for (int other = 0; other < std::ssize(mesh_.cells); ++other) {
        const auto weights = mesh_.simplex(mesh_.cells[other]).barycentric(centre);
        if (other != first && *std::min_element(weights.begin(), weights.end()) >= 0) {
          refuse("cells {} and {} of two separate pieces overlap; {}", labels_[first],
                 labels_[other], hint);
        }
      }
    }
  }

  /// Refinement joins the midpoints of edges 02 and 13; the shortest such line gives best shapes.
  void choose_diagonals() {
    for (Cell& cell : mesh_.cells) {
      const auto diagonal = [&](const Cell& of) {
        const auto p = mesh_.simplex(of).corners;
        return length(p[0] + p[2] - p[1] - p[3]);
      };
      const Cell given = cell;
      for (const int other : {1, 3}) {
        Cell swapped = given;
        std::swap(swapped.corners[2], swapped.corners[other]);
        if (given.is_outer(2) != given.is_outer(other)) swapped.outer_facets ^= 1 << 2 | 1 << other;
        if (diagonal(swapped) < 0.999 * diagonal(cell)) cell = swapped;
      }
    }
  }

  const CellList& list_;
  int dim_;
  Mesh mesh_;
  std::vector<std::int64_t> labels_;
  std::vector<std::array<Side, 2>> neighbours_;
  int crowded_cell_ = -1;
  std::vector<std::string> notes_;
  bool was_turned_ = false;
};

}  // namespace

CheckedMesh checked_mesh(const CellList& list, bool weld) {
  if (list.cells.empty()) refuse("it has no intervals, triangles or tetrahedra");
  if (double(list.cells.size()) > max_cells_per_rank) {
    refuse("its {} cells are above the limit of {:.0e}", list.cells.size(), max_cells_per_rank);
  }
  return Checker(list, weld).result();
}

double concavity(const Mesh& whole) {
  const std::vector<std::uint8_t> on_boundary = whole.boundary_vertices(Halo());
  std::vector<Point> points;
  Bounds bounds;
  for (std::size_t v = 0; v < on_boundary.size(); ++v) {
    if (on_boundary[v] != 0) bounds.add(points.emplace_back(whole.vertices[v].point));
  }
  const std::size_t stride = 1 + points.size() * points.size() / 50'000'000;
  double farthest = 0;
  std::size_t start = 0;
  for (const Cell& cell : whole.cells) {
    for (int k = 0; k <= whole.dim; ++k) {
      if (!cell.is_outer(k)) continue;
      const Simplex simplex = whole.simplex(cell);
      const Point centre =
          1.0 / whole.dim * ((whole.dim + 1.0) * simplex.centre() - simplex.corners[k]);
      const auto reach = [&](const Point& direction) {
        double most = 0;
        for (std::size_t p = start % stride; p < points.size(); p += stride) {
          most = std::max(most, dot(points[p] - centre, direction));
        }
        return most / length(direction);
      };
      // A skinny facet on a curved surface may tilt far without making a dent.
      farthest = std::max(
          farthest, std::min(reach(-1 * simplex.gradients()[k]), reach(centre - bounds.centre())));
      ++start;
    }
  }
  return farthest / length(bounds.extent());
}

}  // namespace stvf
