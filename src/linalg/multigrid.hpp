// Multigrid: a smoother and a transfer around a solver for the coarse level, which may be multigrid
// again.
#pragma once

#include <memory>
#include <string>
#include <utility>

#include "linalg/smoothers.hpp"

namespace stvf {

class Multigrid : public Preconditioner {
 public:
  /// `coarse_solver` is for the transfer's coarse matrix.
  Multigrid(const Matrix& matrix, GaussSeidel smoother, std::unique_ptr<Transfer> transfer,
            std::unique_ptr<Preconditioner> coarse_solver);

  void update() override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;
  [[nodiscard]] std::string description() const override { return "multigrid"; }

 private:
  Matrix matrix_;
  GaussSeidel smoother_;
  std::unique_ptr<Transfer> transfer_;
  std::unique_ptr<Preconditioner> coarse_solver_;
  Additive<SolverArray> residual_, coarse_b_;
  Consistent<SolverArray> coarse_x_;
};

/// Applies a solver again to what it has left. As a coarse solver this makes a W-cycle.
class TwoVisits : public Preconditioner {
 public:
  TwoVisits(const Matrix& matrix, std::unique_ptr<Preconditioner> solver)
      : matrix_(matrix), solver_(std::move(solver)) {}

  void update() override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;
  [[nodiscard]] std::string description() const override { return solver_->description(); }

 private:
  Matrix matrix_;
  std::unique_ptr<Preconditioner> solver_;
  Additive<SolverArray> residual_;
  Consistent<SolverArray> first_x_;
};

}  // namespace stvf
