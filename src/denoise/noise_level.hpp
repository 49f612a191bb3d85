// The standard deviation of white noise in a picture, after Ponomarenko, Lukin and others. In a
// block's cosine transform the noise of each coefficient is independent. So the blocks with the
// least detail can be chosen by their lower frequencies, without biasing the highest, which then
// hold only noise.
#pragma once

#include "denoise/picture.hpp"

namespace stvf {

/// 0 if there is none to be seen, as in a drawing.
[[nodiscard]] double noise_level(const Picture& picture, const Plane& plane);

}  // namespace stvf
