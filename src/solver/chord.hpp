// The chord iteration u <- u - F^-1 R(u), with a factor F that all lanes share and with Anderson's
// acceleration (linalg/anderson.hpp). It builds no Newton matrix, so an iteration costs about a
// quarter of Newton's. The whole mesh must lie on one rank.
#pragma once

#include <cstdint>

#include "linalg/anderson.hpp"
#include "solver/step_equation.hpp"

namespace stvf {

struct ChordOutcome {
  int iterations = 0;
  std::int64_t lane_iterations = 0;
};

class Chord {
 public:
  /// Keeps references to its arguments.
  Chord(StepEquation& equation, Stopping& stopping)
      : equation_(equation), stopping_(stopping), anderson_(equation.simd) {}

  /// Iterates from the equation's u, whose residual must be up to date, until no lane is active or
  /// one converges too slowly. The residual is up to date again afterwards.
  [[nodiscard]] ChordOutcome iterate(const SharedFactor& factor);
  /// Returns whether the iteration from u starts well in all lanes. It changes the residual alone.
  [[nodiscard]] bool starts_well(const SharedFactor& factor, Consistent<Field> u);

 private:
  StepEquation& equation_;
  Stopping& stopping_;
  Anderson anderson_;
};

}  // namespace stvf
