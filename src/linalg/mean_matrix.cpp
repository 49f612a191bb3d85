#include "linalg/mean_matrix.hpp"

#include <algorithm>
#include <cmath>

namespace stvf {

MeanMatrix::MeanMatrix(const Matrix& matrix, const PerLane<bool>& lanes)
    : values(matrix.sparsity.slots()) {
  const Sparsity& sparsity = matrix.sparsity;
  const auto count = double(std::ranges::count(lanes, true));
  std::vector<double> diagonal(sparsity.rows);
  SolverArray diagonals = matrix.simd.solver_array(sparsity.rows);
  const PerLane<double> squares =
      matrix.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
        const auto* entries = as<ScalarOf<SolverReal>>(matrix.values);
        for (double& mean : values) {
          for (int l = 0; l < lanes_of<SolverReal>; ++l, ++entries) mean += lanes[l] ? *entries : 0;
          mean /= count;
        }
        sparsity.diagonal(values.data(), diagonal.data());
        SolverReal* own = as<SolverReal>(diagonals);
        sparsity.diagonal(as<SolverReal>(matrix.values), own);
        return sum_over<Real>(sparsity.rows, [&](int i) {
          const SolverReal share = own[i] / SolverReal(diagonal[i]) - SolverReal(1);
          return share * share;
        });
      });
  for (int l = 0; l < max_lanes; ++l) spread += lanes[l] ? squares[l] : 0;
  spread = std::sqrt(spread / count / sparsity.rows);
}

}  // namespace stvf
