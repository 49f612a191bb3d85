// Moves vertex data between the pieces of a group and its root, where it stands in order of the
// vertex ids and so does not depend on the partition. There are `width` numbers for each vertex.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "fem/space.hpp"

namespace stvf {

/// Empty on all ranks but the root. Collective.
[[nodiscard]] Canonical<std::vector<double>> to_canonical(const Space& space,
                                                          std::span<const double> local,
                                                          std::size_t width);

/// `whole` is read on the root alone. Collective.
[[nodiscard]] std::vector<double> from_canonical(const Space& space,
                                                 const Canonical<std::vector<double>>& whole,
                                                 std::size_t width);

}  // namespace stvf
