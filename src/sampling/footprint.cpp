#include "sampling/footprint.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "flow/preconditioner_choice.hpp"

namespace stvf {
namespace {

constexpr double libraries = 60e6;  // MPI and PETSc in a run on one cell

/// By dimension.
constexpr std::array edges_per_vertex{0.0, 1.0, 3.0, 7.0};
constexpr std::array element_bytes{0.0, 1.0 * sizeof(Element<1>), 1.0 * sizeof(Element<2>),
                                   1.0 * sizeof(Element<3>)};

double mesh_bytes(const MeshSize& size) {
  return size.cells * sizeof(Cell) + size.vertices * sizeof(Vertex);
}

double space_bytes(const MeshSize& size, int dim) {
  return mesh_bytes(size) + size.cells * element_bytes.at(dim) +
         size.vertices * (20 + 4 * edges_per_vertex.at(dim));  // two masses, and the sparsity
}

double solver_bytes(const Problem& problem, const Member& member, int lanes) {
  const Domain& domain = problem.domain;
  const int dim = domain.dim();
  const MeshSize size = domain.size(member.refinements);
  const double stiffness = estimated_stiffness(domain, member);
  const double real = 8.0 * lanes;
  const double solver_real = lanes > 1 && stiffness < single_precision_stiffness ? real / 2 : real;
  const double slots = edges_per_vertex.at(dim) + 1;

  // Eight vectors of the step, the matrix with its pivots and four vectors of CG, two mass
  // matrices, and g.
  double per_vertex = 8 * real + (slots + 5) * solver_real + 16 * slots + 24;
  if (stiffness > cholesky_stiffness) {
    // While aggregates are chosen: the diagonal, the row sums, the matrices of the pairs (a
    // geometric series), and some five lists over the edges.
    per_vertex += (slots + 2) * solver_real + 20 * slots;
  }
  if (problem.settings.sampling.uses_aij)
    per_vertex += 2 * slots * 45 + 60;  // the AIJ matrix, with its assembly maps
  const NoiseSettings& noise = problem.settings.noise;
  if (!noise.is_factor()) per_vertex += real + 8 * noise.modes;
  return size.vertices * per_vertex + size.cells * dim * solver_real;
}

}  // namespace

double estimated_stiffness(const Domain& domain, const Member& member) {
  const double volume_per_vertex =
      domain.unrefined().measure / domain.size(member.refinements).vertices;
  return stiffness_factor(member.model) * 2 * domain.dim() /
         std::pow(volume_per_vertex, 2.0 / domain.dim());
}

Footprint footprint(const Problem& problem, const EnsemblePlan& plan, const RecordShape& shape,
                    std::int64_t samples, int group_size, int lanes) {
  const Domain& domain = problem.domain;
  double shared = 0;  // by the ranks of a group
  for (int level = 0; level <= plan.finest(); ++level) {
    shared += space_bytes(domain.size(level), domain.dim());
  }
  for (const Member& member : plan.members) shared += solver_bytes(problem, member, lanes);
  double fields = 0;
  for (const FieldShape& field : shape.fields) {
    fields += 16.0 * double(field.width) * domain.size(field.refinements).vertices;
  }

  const Settings& settings = problem.settings;
  const double series = 8.0 * double(shape.series) * (lanes + 2 * settings.sampling.replicas);
  const double increments = 8.0 * plan.ticks * settings.noise.modes * lanes;
  const double inputs = 8.0 * double(problem.g.image().values.size() +
                                     problem.x0.image().values.size() + problem.increments.size());
  const double usual =
      libraries + (shared + 2 * fields) / group_size + series + increments + inputs;

  // A leader saves whole fields and paths, in four copies: gathered, in the archive, in HDF5's
  // image, and as the file's bytes. It also gets the whole mesh, to distribute it.
  double paths = 0;
  for (const Member& member : plan.members)
    paths += 16.0 * lanes * domain.size(member.refinements).vertices;
  const double whole_mesh = mesh_bytes(domain.size(-settings.mesh.refinements));
  const double leader = std::max(4 * fields + 3 * paths, group_size > 1 ? 2 * whole_mesh : 0);
  // The root keeps the mesh as it was read, and the total.
  const double rows = bytes_per_column * double(shape.columns) * double(samples);
  return {usual, leader, whole_mesh + fields + rows + 40.0 * double(shape.series)};
}

}  // namespace stvf
