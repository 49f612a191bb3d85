#pragma once

#include <functional>
#include <vector>

namespace stvf {

/// The increments of a Wiener process over equal steps, from the standard normals normal(0), ...,
/// normal(steps - 1). They fix W(T) first and the finest detail last, in such an order that
/// twice the steps refine the same path. Sums of the increments are exact.
[[nodiscard]] std::vector<double> brownian_increments(int steps, double final_time,
                                                      const std::function<double(int)>& normal);

}  // namespace stvf
