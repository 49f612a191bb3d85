// The fields of a Monte Carlo run: fields.pvd, and the picture of the final mean.
#pragma once

#include "estimators/levels.hpp"

namespace stvf {

/// Refuses an -output_image that could not hold the result on the levels up to `finest`.
void check_picture(const Job& job, int finest);

/// On the mesh of the finest level that has samples. Collective over the world.
void write_fields(const Job& job, const Quantities& quantities, const Levels& levels);

}  // namespace stvf
