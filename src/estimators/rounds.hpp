// Sampling in rounds, until the verdict asks for no more. It looks at the samples only when a round
// is complete, since quick samples finish first and would bias it.
#pragma once

#include "estimators/levels.hpp"

namespace stvf {

struct Rounds {
  Effort done;  // in the last round that was completed
  bool is_complete = true;
};

/// Collective. The result is not complete if the run was stopped.
[[nodiscard]] Rounds sample_in_rounds(Job& job, const Quantities& quantities, Levels& levels);

}  // namespace stvf
