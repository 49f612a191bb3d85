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

  /// Adds this rank's part: entry p * lanes + l gets probe p of lane l.
  void add_values(const Field& u, std::size_t lanes, std::span<double> values) const;

 private:
  struct Term {
    std::size_t probe;
    std::size_t vertex;
    double weight;
  };

  std::vector<Term> terms_;
};

}  // namespace stvf
