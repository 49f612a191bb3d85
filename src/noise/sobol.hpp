// Sobol points, with Joe and Kuo's direction numbers from Boost and Owen's nested scrambling.
#pragma once

#include <cstdint>
#include <vector>

#include "noise/draws.hpp"

namespace stvf {

inline constexpr int max_sobol_dimension = 3667;

class SobolPoints {
 public:
  explicit SobolPoints(int dimensions);

  /// Point `index` under the scrambling that `scrambling` keys. Each point is uniform on the cube.
  [[nodiscard]] std::vector<double> point(std::uint32_t index, const Draws& scrambling) const;

 private:
  std::vector<std::vector<std::uint32_t>> directions_;  // for each bit of the index
};

}  // namespace stvf
