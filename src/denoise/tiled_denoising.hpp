// Denoises a picture tile by tile, with margins so wide that no seam shows.
#pragma once

#include <functional>

#include "denoise/picture.hpp"
#include "denoise/workers.hpp"

namespace stvf {

/// `longest_tile` is 0 to choose it. `report` gets the share of the work that is done.
void denoise(Picture& picture, const Weights& weights, int longest_tile, Workers& workers,
             const std::function<void(double)>& report);

}  // namespace stvf
