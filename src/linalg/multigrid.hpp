// Multigrid: a smoother and a transfer around a solver for the coarse level, which may be multigrid
// again.
#pragma once

#include <memory>
#include <utility>

#include "linalg/smoothers.hpp"

namespace stvf {

class Multigrid : public Preconditioner {
 public:
  /// `coarse_solver` is for the transfer's coarse matrix.
  Multigrid(GaussSeidel smoother, std::unique_ptr<Transfer> transfer,
            std::unique_ptr<Preconditioner> coarse_solver);

  void update(const Update& update) override;
  void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) override;

 private:
  GaussSeidel smoother_;
  std::unique_ptr<Transfer> transfer_;
  std::unique_ptr<Preconditioner> coarse_solver_;
  Additive<SolverArray> coarse_b_;
  Consistent<SolverArray> coarse_x_;
};

}  // namespace stvf
