#include "mesh/distribute.hpp"

#include <mpi.h>
#include <petscdmplex.h>
#include <petscsf.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>

#include "base/error.hpp"
#include "parallel/petsc.hpp"

namespace stvf {
namespace {

using DmHandle = Handle<DM, DMDestroy>;

/// Cells and vertices only: adding faces and edges would take most of the set-up time.
DmHandle plex_of(const Mesh& mesh, int dim, const Comm& comm) {
  std::vector<PetscInt> corners;
  corners.reserve(mesh.cells.size() * (dim + 1));
  for (const Cell& cell : mesh.cells) {
    corners.insert(corners.end(), cell.corners.begin(), cell.corners.begin() + dim + 1);
  }
  std::vector<double> coordinates;
  for (const Vertex& vertex : mesh.vertices) {
    coordinates.insert(coordinates.end(), vertex.point.begin(), vertex.point.begin() + dim);
  }
  DmHandle plex;
  check(DMPlexCreateFromCellListPetsc(comm.get(), dim, PetscInt(mesh.cells.size()),
                                      PetscInt(mesh.vertices.size()), dim + 1, PETSC_FALSE,
                                      corners.data(), dim, coordinates.data(), plex.out()));
  return plex;
}

void bisect(std::span<int> cells, int pieces, const std::vector<Point>& centres,
            std::vector<int>& sizes) {
  if (pieces == 1) {
    std::sort(cells.begin(), cells.end());
    sizes.push_back(int(cells.size()));
    return;
  }
  Bounds bounds;
  for (const int cell : cells) bounds.add(centres[cell]);
  // Of nearly equal sides the last is cut, which leaves the rows of a box whole.
  const Point extent = bounds.extent();
  int axis = 0;
  for (int other = 1; other < 3; ++other) {
    if (extent[other] > 0.99 * extent[axis]) axis = other;
  }
  const std::size_t half = cells.size() * (pieces / 2) / pieces;
  std::nth_element(cells.begin(), cells.begin() + std::ptrdiff_t(half), cells.end(),
                   [&](int a, int b) {
                     return std::pair(centres[a][axis], a) < std::pair(centres[b][axis], b);
                   });
  bisect(cells.first(half), pieces / 2, centres, sizes);
  bisect(cells.subspan(half), pieces - pieces / 2, centres, sizes);
}

Partition partition_with_petsc(const Mesh& whole, int pieces) {
  const DmHandle plex = plex_of(whole, whole.dim, Comm::self());
  Handle<PetscPartitioner, PetscPartitionerDestroy> partitioner;
  check(PetscPartitionerCreate(PETSC_COMM_SELF, partitioner.out()));
  check(PetscPartitionerSetFromOptions(partitioner));
  Handle<PetscSection, PetscSectionDestroy> section;
  check(PetscSectionCreate(PETSC_COMM_SELF, section.out()));

  PetscInt count = 0;
  PetscInt* starts = nullptr;
  PetscInt* neighbours = nullptr;
  Handle<IS, ISDestroy> order;
  check(DMPlexCreateNeighborCSR(plex, 0, &count, &starts, &neighbours));
  const PetscErrorCode outcome =
      PetscPartitionerPartition(partitioner, pieces, count, starts, neighbours, nullptr,
#if PETSC_VERSION_GE(3, 21, 0)
                                nullptr,  // weights of the edges
#endif
                                nullptr, section, order.out());
  check(PetscFree(starts));
  check(PetscFree(neighbours));
  check(outcome);

  Partition result;
  for (int piece = 0; piece < pieces; ++piece) {
    PetscInt size = 0;
    check(PetscSectionGetDof(section, piece, &size));
    result.sizes.push_back(int(size));
  }
  const PetscInt* cells = nullptr;
  check(ISGetIndices(order, &cells));
  result.cells.assign(cells, cells + count);
  check(ISRestoreIndices(order, &cells));
  return result;
}

/// Moves one item for each point of the whole mesh (cells first) to the ranks that got the point.
template <class T>
std::vector<T> migrate(PetscSF migration, const std::vector<T>& items, MPI_Datatype type,
                       std::size_t points) {
  std::vector<T> moved(points);
  check(PetscSFBcastBegin(migration, type, items.data(), moved.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(migration, type, items.data(), moved.data(), MPI_REPLACE));
  return moved;
}

Mesh piece_of(DM plex, PetscSF migration, const Mesh& whole, int dim) {
  // One number carries what DMPlex does not: outer facets, or the id.
  std::vector<std::int64_t> labels;
  for (const Cell& cell : whole.cells) labels.push_back(cell.outer_facets);
  for (const Vertex& vertex : whole.vertices) labels.push_back(vertex.id);
  PetscInt first_vertex = 0;
  PetscInt points = 0;
  check(DMPlexGetDepthStratum(plex, 0, &first_vertex, &points));
  labels = migrate(migration, labels, MPI_INT64_T, points);

  Mesh piece{dim, std::vector<Vertex>(points - first_vertex), std::vector<Cell>(first_vertex)};
  for (PetscInt c = 0; c < first_vertex; ++c) {
    const PetscInt* cone = nullptr;
    check(DMPlexGetCone(plex, c, &cone));
    for (int k = 0; k <= dim; ++k) piece.cells[c].corners[k] = int(cone[k] - first_vertex);
    piece.cells[c].outer_facets = std::uint8_t(labels[c]);
  }
  Vec coordinate_vector = nullptr;
  check(DMGetCoordinatesLocal(plex, &coordinate_vector));
  const VecEntries<const double> coordinates(coordinate_vector);
  for (std::size_t v = 0; v < piece.vertices.size(); ++v) {
    std::copy_n(&coordinates[v * dim], dim, piece.vertices[v].point.begin());
    piece.vertices[v].id = labels[first_vertex + v];
  }
  return piece;
}

}  // namespace

Partition partition(const Mesh& whole, int pieces) {
  if (has_petsc_option("petscpartitioner_type")) return partition_with_petsc(whole, pieces);
  if (pieces == 1) return {};
  std::vector<Point> centres;
  centres.reserve(whole.cells.size());
  for (const Cell& cell : whole.cells) centres.push_back(whole.simplex(cell).centre());
  Partition result{{}, std::vector<int>(centres.size())};
  std::iota(result.cells.begin(), result.cells.end(), 0);
  bisect(result.cells, pieces, centres, result.sizes);
  return result;
}

Mesh distribute(const Mesh& whole, const Partition& partition, const Comm& group) {
  if (group.size() == 1) return whole;
  int dim = whole.dim;
  group.broadcast(dim);
  const Mesh nothing;
  const Mesh& held = group.is_root() ? whole : nothing;
  const DmHandle plex = plex_of(held, dim, group);

  std::vector<PetscInt> sizes(group.size());
  std::vector<PetscInt> cells;
  if (group.is_root()) {
    STVF_ASSERT(std::ssize(partition.sizes) == group.size() &&
                partition.cells.size() == whole.cells.size());
    sizes.assign(partition.sizes.begin(), partition.sizes.end());
    cells.assign(partition.cells.begin(), partition.cells.end());
  }
  PetscPartitioner partitioner = nullptr;
  check(DMPlexGetPartitioner(plex, &partitioner));
  check(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSHELL));
  check(PetscPartitionerShellSetPartition(partitioner, group.size(), sizes.data(), cells.data()));

  DmHandle distributed;
  Handle<PetscSF, PetscSFDestroy> migration;
  check(DMPlexDistribute(plex, 0, migration.out(), distributed.out()));
  check(DMViewFromOptions(distributed, nullptr, "-dm_view"));
  return piece_of(distributed, migration, held, dim);
}

}  // namespace stvf
