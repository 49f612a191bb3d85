// The bias that the last level leaves in h and, with -mc_limit, in epsilon.
//
// It is the sum of all further changes, extrapolated from the last ones (Giles, 2015). Levels can
// also agree because all of them are far off, so the bias is unknown until:
//   1. The last two meshes resolve the data.
//   2. With -mc_limit, epsilon is below the mean slope of the solution.
//   3. The changes of single paths fall from level to level, over two changes at least, and over
//      three with -mc_limit.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "estimators/evidence.hpp"

namespace stvf {

/// The changes in space from level 1 on, with their variances guarded (estimators/rare_paths.hpp).
[[nodiscard]] std::vector<Observed> changes_in_space(const Evidence& evidence, double tolerance);

/// What follows a series of changes that fall like 2^-rate.
struct Remainder {
  /// The rate is the observed one, kept between `slowest` and `fastest`.
  Remainder(std::span<const Observed> changes, double slowest, double fastest, double solver_noise);

  double size = unknown;  // unknown unless the changes of single paths fall
  double least = 0;       // that the size could become with more samples
  double rate = unknown;
};

struct SpaceBias {
  SpaceBias(const Evidence& evidence, double tolerance);

  double size = unknown;
  double least = 0;   // that the size could become with more samples
  double rate = 1;    // at which further levels would lower it
  std::string doubt;  // why the size is unknown
};

}  // namespace stvf
