// Where -mesh_refinement adaptive halves the cells. docs/adaptive.md has the rule.
#pragma once

#include <string>

#include "flow/problem.hpp"

namespace stvf {

/// Builds the adapted meshes up to so many halvings past the run's own. Does nothing for uniform
/// refinement. Collective.
void adapt_mesh(Problem& problem, int level);

/// Why one mesh may not serve all samples, or "".
[[nodiscard]] std::string adaptation_note(const Problem& problem);

}  // namespace stvf
