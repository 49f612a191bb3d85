// Denoises the channels and frames of an image one by one, and its colours together.
#pragma once

#include <vector>

#include "denoise/workers.hpp"
#include "formats/images/image.hpp"

namespace stvf {

struct DenoisingChoices {
  std::vector<double> weights;  // none to choose them; any more are for the colour differences
  Point spacing{1, 1, 1};
  Plane mask;            // with its rows from the bottom; empty if that is 1
  int longest_tile = 0;  // 0 to choose it
};

/// Prints the noise and the weight of each part. NaN is filled in, and alpha stays as it is.
void denoise_image(Image& image, const DenoisingChoices& choices, Workers& workers);

}  // namespace stvf
