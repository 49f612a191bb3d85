// Cuts a mesh into pieces.
#pragma once

#include <vector>

#include "mesh/mesh.hpp"

namespace stvf {

/// The piece that each of this rank's cells goes to, by recursive coordinate bisection. Only the
/// places of the cells decide, so it is the same however they are spread over the ranks.
/// The pieces get equal sums of the cells' `weights`, which are 1 if none are given. Collective.
[[nodiscard]] std::vector<int> bisection(const Mesh& held, int pieces, const Comm& comm,
                                         const std::vector<double>& weights = {});

/// By -petscpartitioner_type, on one rank: PT-Scotch differs from call to call, so all groups must
/// share one answer.
[[nodiscard]] std::vector<int> partition_with_petsc(const Mesh& whole, int pieces);

}  // namespace stvf
