// The exact solver for 1D, where no row has more than two neighbours.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "linalg/preconditioner.hpp"

namespace stvf {

/// Each rank eliminates its unshared rows. The shared ones are a chain again, on fewer ranks.
class ChainSolver : public Preconditioner {
 public:
  explicit ChainSolver(const Matrix& matrix);

  void update(const Update& update) override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;
  [[nodiscard]] std::string description() const override { return "elimination along the line"; }

 private:
  /// A missing neighbour is the row that is fixed at zero, over the slot that is never read.
  struct Link {
    int row;
    int slot;
  };

  template <class Number>
  void eliminate(Number* values, Number* factor, Number* rest) const;

  Matrix matrix_;
  std::vector<std::array<Link, 2>> links_;  // of each row, when its turn comes
  SolverArray values_;
  SolverArray factor_;  // for each unshared row, its two weights over its pivot, and 1/pivot

  Sparsity rest_;
  SolverArray rest_values_;
  std::unique_ptr<Preconditioner> rest_solver_;
  Additive<SolverArray> rest_b_;
  Consistent<SolverArray> rest_x_;
};

}  // namespace stvf
