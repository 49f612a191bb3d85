// The weight with the least expected error, by Stein's unbiased risk estimate on a sample of tiles:
//
//     E|u - clean|^2 = |u - g|^2 + 2 sigma^2 div u(g) - n sigma^2.
//
// The divergence comes from a second solve, with random signs added to g (Ramani, Blu and Unser).
#pragma once

#include "denoise/picture.hpp"
#include "denoise/workers.hpp"

namespace stvf {

/// For a plane with that `noise`, which must be positive.
[[nodiscard]] double best_weight(const Picture& picture, const Plane& plane, double noise,
                                 Workers& workers);

}  // namespace stvf
