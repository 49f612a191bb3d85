#include "linalg/multigrid.hpp"

namespace stvf {

Multigrid::Multigrid(GaussSeidel smoother, std::unique_ptr<Transfer> transfer,
                     std::unique_ptr<Preconditioner> coarse_solver)
    : smoother_(std::move(smoother)),
      transfer_(std::move(transfer)),
      coarse_solver_(std::move(coarse_solver)) {}

void Multigrid::update(const Update& update) {
  smoother_.update();
  transfer_->update(update);
  coarse_solver_->update(update);
  transfer_->aggregates().coarse_matrix().fit(coarse_b_);
  transfer_->aggregates().coarse_matrix().fit(coarse_x_);
}

void Multigrid::apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) {
  smoother_.presmooth(b, transfer_->aggregates(), x, coarse_b_);
  coarse_solver_->apply(coarse_b_, coarse_x_);
  smoother_.postsmooth(b, transfer_->aggregates(), coarse_x_, x);
}

}  // namespace stvf
