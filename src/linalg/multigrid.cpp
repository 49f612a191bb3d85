#include "linalg/multigrid.hpp"

namespace stvf {

Multigrid::Multigrid(const Matrix& matrix, GaussSeidel smoother, std::unique_ptr<Transfer> transfer,
                     std::unique_ptr<Preconditioner> coarse_solver)
    : matrix_(matrix),
      smoother_(std::move(smoother)),
      transfer_(std::move(transfer)),
      coarse_solver_(std::move(coarse_solver)) {}

void Multigrid::update() {
  smoother_.update();
  transfer_->update();
  coarse_solver_->update();
  matrix_.fit(residual_);
  transfer_->coarse_matrix().fit(coarse_b_);
  transfer_->coarse_matrix().fit(coarse_x_);
}

void Multigrid::apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) {
  smoother_.presmooth(b, x, residual_);
  transfer_->restrict(residual_, coarse_b_);
  coarse_solver_->apply(coarse_b_, coarse_x_);
  transfer_->prolong(coarse_x_, x);
  smoother_.postsmooth(b, x, residual_);
}

void TwoVisits::update() {
  solver_->update();
  matrix_.fit(residual_);
  matrix_.fit(first_x_);
}

void TwoVisits::apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) {
  const Sparsity& sparsity = matrix_.sparsity;
  solver_->apply(b, first_x_);
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const SolverReal* values = as<SolverReal>(matrix_.values);
    const SolverReal* first = as<SolverReal>(first_x_);
    const SolverReal* right = as<SolverReal>(b);
    SolverReal* residual = as<SolverReal>(residual_);
    for (int i = 0; i < sparsity.rows; ++i)
      residual[i] = right[i] - sparsity.row_product(i, values, first);
  });
  solver_->apply(residual_, x);
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const SolverReal* first = as<SolverReal>(first_x_);
    SolverReal* sum = as<SolverReal>(x);
    for (int i = 0; i < sparsity.rows; ++i) sum[i] += first[i];
  });
}

}  // namespace stvf
