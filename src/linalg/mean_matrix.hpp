// The mean of the lanes' matrices, from which a factor for all of them is made.
#pragma once

#include <vector>

#include "linalg/preconditioner.hpp"

namespace stvf {

struct MeanMatrix {
  /// Takes the mean over the marked lanes. The whole matrix must lie on this rank.
  MeanMatrix(const Matrix& matrix, const PerLane<bool>& lanes);

  std::vector<double> values;  // They are in edge form.
  /// The lanes' diagonals differ from the mean by this share, in the root mean square.
  double spread = 0;
};

}  // namespace stvf
