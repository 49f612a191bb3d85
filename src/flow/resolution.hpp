// Whether a mesh shows the data at all. Levels that are all too coarse for a thin feature agree
// with each other, and would seem to have converged.
#pragma once

#include "fem/space.hpp"
#include "flow/problem.hpp"

namespace stvf {

/// Whether the local means of x0, g and any mask keep most of their variance. `space` is the run's
/// mesh after so many more halvings. Collective over the world.
[[nodiscard]] bool resolves_data(const Problem& problem, const Space& space, int level);

}  // namespace stvf
