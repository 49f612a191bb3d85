#include "linalg/geometric_multigrid.hpp"

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "linalg/geometric_transfer.hpp"
#include "linalg/multigrid.hpp"

namespace stvf {

std::unique_ptr<Preconditioner> geometric_multigrid(const Matrix& matrix, LevelGeometry geometry,
                                                    int dim, double stiffness) {
  // Below this stiffness, or with so few unknowns, one incomplete factorisation is nearly a solve.
  constexpr double coarsest_stiffness = 15;
  constexpr std::int64_t few = 12;
  const Comm& comm = matrix.comm();
  std::vector<Matrix> matrices{matrix};
  std::vector<std::int64_t> unknowns{comm.sum(std::int64_t{matrix.sparsity.owned})};
  std::vector<std::unique_ptr<Transfer>> transfers;
  while (stiffness > coarsest_stiffness && unknowns.back() > few) {
    auto transfer = std::make_unique<GeometricTransfer>(matrices.back(), geometry);
    const std::int64_t count = comm.sum(std::int64_t{transfer->coarse_matrix().sparsity.owned});
    const double ratio = double(count) / double(unknowns.back());
    if (ratio > 0.8) break;                   // nothing is connected any more
    stiffness *= std::pow(ratio, 2.0 / dim);  // it goes with 1/h^2
    unknowns.push_back(count);
    matrices.push_back(transfer->coarse_matrix());
    transfers.push_back(std::move(transfer));
  }

  std::unique_ptr<Preconditioner> solver =
      std::make_unique<IncompleteCholesky>(matrices.back(), false);
  for (std::size_t l = transfers.size(); l-- > 0;) {
    solver = std::make_unique<Multigrid>(matrices[l], GaussSeidel(matrices[l]),
                                         std::move(transfers[l]), std::move(solver));
    // Plateaus beside steep slopes cost a V-cycle more with every level. A W-cycle makes up for
    // that, where the level is cheap beside the one above and still large enough to be worth its
    // messages.
    constexpr std::int64_t rows_per_rank = 10000;
    if (l > 0 && l + 1 < transfers.size() && 3 * unknowns[l] < unknowns[l - 1] &&
        unknowns[l] > rows_per_rank * comm.size()) {
      solver = std::make_unique<TwoVisits>(matrices[l], std::move(solver));
    }
  }
  return solver;
}

}  // namespace stvf
