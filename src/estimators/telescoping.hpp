// The estimates that the levels give together, each as a telescoping sum over all their samples.
// The samples are on the root alone.
#pragma once

#include <cstddef>
#include <optional>

#include "estimators/levels.hpp"
#include "statistics/distribution.hpp"

namespace stvf {

class Telescoping {
 public:
  Telescoping(const Quantities& quantities, const Levels& levels)
      : quantities_(quantities), levels_(levels) {}

  /// The mean and the variance are both telescoping sums.
  [[nodiscard]] Estimate of(const PathValue& value) const;
  [[nodiscard]] Estimate in_series(std::size_t entry) const;
  /// From the paths that have the value; none if no path has.
  [[nodiscard]] std::optional<Distribution> distribution(const PathValue& value) const;

  struct Extinction {
    double share = 0;  // of the paths that are extinct
    Estimate time;     // among those
    PathValue value;   // the time, which paths that survive do not have
    /// Its mean changes as the time among the extinct paths does, to first order.
    PathValue linearised;
  };
  [[nodiscard]] Extinction extinction() const;

 private:
  const Quantities& quantities_;
  const Levels& levels_;
};

}  // namespace stvf
