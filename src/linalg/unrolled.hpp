#pragma once

#include <cstddef>
#include <type_traits>

namespace stvf {

/// Calls `action` with `count` as a std::integral_constant, so that loops over it can be unrolled.
/// The count must be positive, and one above Most counts as Most.
template <std::size_t Most, class Action>
void with_constant(std::size_t count, const Action& action) {
  if constexpr (Most > 1) {
    if (count < Most) return with_constant<Most - 1>(count, action);
  }
  action(std::integral_constant<std::size_t, Most>());
}

}  // namespace stvf
