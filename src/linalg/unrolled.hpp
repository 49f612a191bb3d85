#pragma once

#include <cstddef>
#include <type_traits>

namespace stvf {

/// Calls action(std::integral_constant) with a count from 1 to Most, so that loops over it unroll.
template <std::size_t Most, class Action>
void with_constant(std::size_t count, const Action& action) {
  if constexpr (Most > 1) {
    if (count < Most) return with_constant<Most - 1>(count, action);
  }
  action(std::integral_constant<std::size_t, Most>());
}

}  // namespace stvf
