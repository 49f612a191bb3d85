// The exact solver of the coarsest level: a few rows on one rank.
#pragma once

#include "linalg/preconditioner.hpp"

namespace stvf {

class DenseSolver : public Preconditioner {
 public:
  explicit DenseSolver(const Matrix& matrix) : matrix_(matrix) {}

  void update(const Update& update) override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;

 private:
  Matrix matrix_;
  SolverArray factor_;  // row i has w_ij/pivot_i for j < i, and then 1/pivot_i
};

}  // namespace stvf
