// Multigrid whose levels are made anew from each matrix: pairwise aggregates, a K-cycle on the
// levels that are cheap enough, small levels on fewer ranks, and an exact solve at the bottom.
#pragma once

#include <memory>

#include "linalg/preconditioner.hpp"

namespace stvf {

struct CycleStyle {
  int passes = 3;          // of pairing, from one level to the next
  bool is_linear = false;  // a W-cycle instead, for Krylov methods that are not flexible
};

[[nodiscard]] std::unique_ptr<Preconditioner> aggregation_multigrid(const Matrix& matrix,
                                                                    CycleStyle style);

}  // namespace stvf
