// Solves a small level on fewer ranks, so that it costs the others two messages and nothing more.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "linalg/aggregates.hpp"

namespace stvf {

class GatheredSolver : public Preconditioner {
 public:
  using Factory = std::function<std::unique_ptr<Preconditioner>(const Matrix&)>;
  /// So many consecutive ranks hand their rows to the first of them, their host.
  static constexpr int ranks_per_host = 8;

  /// `solver_for` is called on the hosts, at the first update.
  GatheredSolver(const Matrix& matrix, Factory solver_for);

  void update(const Update& update) override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;

 private:
  Matrix matrix_;
  Factory solver_for_;
  Comm guests_;  // with their host as root
  Comm hosts_;
  bool has_pattern_ = false;

  // On a host. Its guests' rows stand one after the other, and their copies are then merged.
  std::vector<int> bytes_, offsets_;
  Sparsity pattern_;
  SolverArray joined_;
  Aggregates merged_;
  std::unique_ptr<Preconditioner> solver_;
  Additive<SolverArray> b_;
  Consistent<SolverArray> x_;
};

}  // namespace stvf
