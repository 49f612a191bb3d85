// From a function of position to a function of the element space. Both are collective, and a
// refusal by `f` reaches all ranks.
#pragma once

#include <vector>

#include "data/datum.hpp"
#include "fem/space.hpp"

namespace stvf {

/// The values at the first `count` vertices, and zero at the rest.
[[nodiscard]] std::vector<double> interpolate(const Space& space, const Function& f, int count);

/// The L2 projection, from the integrals against the hat functions (see load_vector).
[[nodiscard]] std::vector<double> project(const Space& space, std::vector<double> load);

}  // namespace stvf
