// Gauss-Seidel sweeps, and the incomplete factorisation that differs from them in its pivots.
//
// Unshared rows are relaxed in order. Shared rows are relaxed together, after them in a forward
// sweep and before them in a backward one, which keeps the pair symmetric.
#pragma once

#include <string>

#include "linalg/aggregates.hpp"

namespace stvf {

class GaussSeidel {
 public:
  explicit GaussSeidel(const Matrix& matrix) : matrix_(matrix) {}

  void update();
  /// A forward sweep from x = 0, and the sums of its residual over the aggregates.
  void presmooth(const Additive<SolverArray>& b, const Aggregates& aggregates,
                 Consistent<SolverArray>& x, Additive<SolverArray>& coarse_b) const;
  /// Adds the coarse correction to the x of `presmooth`, and sweeps backward.
  void postsmooth(const Additive<SolverArray>& b, const Aggregates& aggregates,
                  const Consistent<SolverArray>& coarse_x, Consistent<SolverArray>& x);

 private:
  Matrix matrix_;
  SolverArray inverse_pivots_, shared_residual_;
};

/// Incomplete Cholesky that changes only the diagonal.
class IncompleteCholesky : public Preconditioner {
 public:
  explicit IncompleteCholesky(const Matrix& matrix) : matrix_(matrix) {}

  void update(const Update& update) override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;
  [[nodiscard]] std::string description() const override { return "diagonal incomplete Cholesky"; }

 private:
  Matrix matrix_;
  SolverArray inverse_pivots_;
};

}  // namespace stvf
