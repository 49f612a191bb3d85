#include "fem/probes.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/error.hpp"

namespace stvf {

Probes::Probes(const Space& space, const std::vector<double>& coordinates) {
  const Mesh& mesh = space.mesh();
  const Comm& comm = space.comm();
  const std::size_t dim = mesh.dim;
  if (coordinates.size() % dim != 0) {
    refuse("-output_probes: {} numbers are no list of {}D points", coordinates.size(), dim);
  }
  for (std::size_t probe = 0; probe < coordinates.size() / dim; ++probe) {
    Point point{};
    std::copy_n(&coordinates[probe * dim], dim, point.begin());
    // The cell that has the point deepest inside.
    double depth = -Bounds::far;
    std::vector<Term> terms(dim + 1);
    for (const Cell& cell : mesh.cells) {
      const std::array<double, 4> weights = mesh.simplex(cell).barycentric(point);
      const double least = *std::min_element(weights.begin(), weights.begin() + dim + 1);
      if (least <= depth) continue;
      depth = least;
      for (std::size_t k = 0; k <= dim; ++k) {
        terms[k] = {std::size_t(cell.corners[k]), weights[k]};
      }
    }
    const double deepest = comm.max(depth);
    if (deepest < -1e-8) {
      refuse("-output_probes: probe {} at ({:g}, {:g}, {:g}) is outside the mesh", probe, point[0],
             point[1], point[2]);
    }
    if (comm.min(depth == deepest ? comm.rank() : comm.size()) != comm.rank()) terms.clear();
    terms_.push_back(std::move(terms));
  }
}

PerLane<double> Probes::part(std::size_t probe, const Consistent<Field>& u,
                             std::size_t lanes) const {
  PerLane<double> values{};
  for (const auto& [vertex, weight] : terms_.at(probe)) {
    for (std::size_t l = 0; l < lanes; ++l) values[l] += weight * u[vertex * lanes + l];
  }
  return values;
}

}  // namespace stvf
