// From a function of position to a function of the element space. Both are collective, and a
// refusal by `f` reaches all ranks.
#pragma once

#include <vector>

#include "data/datum.hpp"
#include "fem/space.hpp"

namespace stvf {

/// The values at the first `count` vertices, and zero at the rest.
[[nodiscard]] Consistent<Field> interpolate(const Space& space, const Function& f, int count);

/// The L2 projection, from the integrals against the hat functions (see load_vector).
[[nodiscard]] Consistent<Field> project(const Space& space, Additive<Field> load);

}  // namespace stvf
