// Values of a function at given points.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "fem/space.hpp"

namespace stvf {

class Probes {
 public:
  /// Takes dim coordinates for each point, and refuses one outside the mesh. Collective.
  Probes(const Space& space, const std::vector<double>& coordinates);

  /// This rank's part of a probe's value in each lane.
  [[nodiscard]] PerLane<double> part(std::size_t probe, const Consistent<Field>& u,
                                     std::size_t lanes) const;

 private:
  struct Term {
    std::size_t vertex;
    double weight;
  };

  std::vector<std::vector<Term>> terms_;  // of each probe; none where another rank has its cell
};

}  // namespace stvf
