// A simplicial mesh, or one rank's piece of it.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "base/geometry.hpp"
#include "parallel/halo.hpp"

namespace stvf {

struct Vertex {
  Point point{};
  std::int64_t id = 0;           // 0, 1, ... over the whole mesh, whatever the partition
  std::array<int, 2> parents{};  // it lies midway between these two of the mesh before refinement
};

struct Cell {
  std::array<int, 4> corners{};
  std::uint8_t outer_facets = 0;  // bit k: the facet opposite corner k is on the boundary

  [[nodiscard]] bool is_outer(int k) const { return (outer_facets >> k & 1) != 0; }
};

struct Mesh {
  int dim = 0;
  std::vector<Vertex> vertices;
  std::vector<Cell> cells;

  static auto members(auto& self) { return std::tie(self.dim, self.vertices, self.cells); }

  [[nodiscard]] Simplex simplex(const Cell& cell) const;
  /// In the order that gives a positive volume, as file formats expect.
  [[nodiscard]] std::array<int, 4> oriented_corners(const Cell& cell) const;
  [[nodiscard]] std::vector<std::int64_t> ids() const;
  [[nodiscard]] std::vector<int> vertices_by_id() const;
  /// Of a whole mesh, in the order of its vertices and cells.
  [[nodiscard]] std::string digest() const;
  /// Moves vertex v to place[v].
  void renumber_vertices(const std::vector<int>& place);
  /// Connects the copies of vertices that several ranks hold. Collective.
  [[nodiscard]] Halo halo(const Comm& comm) const { return {comm, ids()}; }
  /// A flag for each vertex. Collective.
  [[nodiscard]] std::vector<std::uint8_t> boundary_vertices(const Halo& halo) const;
};

/// Counts as floating point numbers, since they may be too large to build.
struct MeshSize {
  double cells = 0;
  double vertices = 0;
};

/// Counts and sizes of a whole mesh.
struct MeshFacts {
  MeshFacts() = default;
  /// Collective.
  MeshFacts(const Mesh& mesh, const Halo& halo);

  int dim = 0;
  std::int64_t cells = 0;
  std::int64_t vertices = 0;
  std::int64_t boundary_vertices = 0;
  double measure = 0;
  double h_max = 0;  // of the cell diameters
  double h_min = Bounds::far;
  double worst_shape = 0;  // diameter over inradius, scaled to 1 for the regular simplex
  Bounds bounds;
};

}  // namespace stvf
