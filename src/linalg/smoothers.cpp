#include "linalg/smoothers.hpp"

#include <algorithm>
#include <type_traits>

#include "base/error.hpp"

namespace stvf {
namespace {

template <class SolverReal, class Pivot>
struct Sweeps {
  const Sparsity& sparsity;
  const SolverReal* matrix;
  Pivot* inverse_pivots;

  [[nodiscard]] SolverReal diagonal(int i) const {
    SolverReal sum = matrix[sparsity.edges() + i];
    sparsity.for_neighbours(i, [&](int, int e) { sum += matrix[e]; });
    return sum;
  }

  /// Cholesky's pivot is the diagonal less the sum of w_ij^2/pivot_j over j < i. It is kept above
  /// `least` times the diagonal, so 1 gives Gauss-Seidel.
  void factor(double least) const {
    const auto pivot = [&](int i) {
      const SolverReal plain = diagonal(i);
      if (least == 1) return plain;
      SolverReal reduced = plain;
      sparsity.for_lower(i, [&](int j, int e) {
        if (j < sparsity.unshared) reduced -= matrix[e] * inverse_pivots[j] * matrix[e];
      });
      return max(reduced, SolverReal(least) * plain);
    };
    for (int i = 0; i < sparsity.unshared; ++i) inverse_pivots[i] = SolverReal(1) / pivot(i);
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) {
      inverse_pivots[i] = pivot(i);
      sparsity.for_neighbours(i, [&](int j, int e) {  // half of the l1 term makes Jacobi converge
        if (j >= sparsity.unshared) {
          inverse_pivots[i] += SolverReal(0.5) * max(matrix[e], SolverReal(0) - matrix[e]);
        }
      });
    }
    sparsity.assemble(inverse_pivots);
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) {
      inverse_pivots[i] = SolverReal(1) / inverse_pivots[i];
    }
  }

  /// Exactly, where each row has one upper neighbour at most. Eliminating a row hands a part of its
  /// row sum on; nothing is subtracted, so no stiffness can round the mass away.
  void factor_chain() const {
    std::copy_n(matrix + sparsity.edges(), sparsity.rows, inverse_pivots);
    for (int i = 0; i < sparsity.rows; ++i) {
      const SolverReal row_sum = inverse_pivots[i];
      SolverReal pivot = row_sum;
      sparsity.for_upper(i, [&](int, int e) { pivot += matrix[e]; });
      inverse_pivots[i] = SolverReal(1) / pivot;
      sparsity.for_upper(i,
                         [&](int j, int e) { inverse_pivots[j] += row_sum * (matrix[e] / pivot); });
    }
  }

  /// A forward sweep from x = 0.
  void down(const SolverReal* b, SolverReal* x) const {
    for (int i = 0; i < sparsity.unshared; ++i) {
      SolverReal sum = b[i];
      sparsity.for_lower(i, [&](int j, int e) { sum += matrix[e] * x[j]; });
      x[i] = sum * inverse_pivots[i];
    }
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) {
      x[i] = b[i];
      sparsity.for_lower(i, [&](int j, int e) {
        if (j < sparsity.unshared) x[i] += matrix[e] * x[j];
      });
    }
    sparsity.assemble(x);
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) x[i] *= inverse_pivots[i];
  }

  [[nodiscard]] SolverReal upper_sum(int i, const SolverReal* x) const {
    SolverReal sum = 0;
    sparsity.for_upper(i, [&](int j, int e) { sum += matrix[e] * x[j]; });
    return sum;
  }

  /// After `down`, the second half of the Cholesky solve.
  void substitute_back(SolverReal* x) const {
    for (int i = sparsity.unshared - 1; i >= 0; --i) x[i] += upper_sum(i, x) * inverse_pivots[i];
  }

  /// After `down`, only the upper part is left of an unshared row's residual.
  void residual(const SolverReal* b, const SolverReal* x, SolverReal* r) const {
    for (int i = 0; i < sparsity.rows; ++i) {
      r[i] = i < sparsity.unshared ? upper_sum(i, x) : b[i] - sparsity.row_product(i, matrix, x);
    }
  }

  void up(const SolverReal* b, SolverReal* x, SolverReal* scratch) const {
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) {
      scratch[i] = b[i] - sparsity.row_product(i, matrix, x);
    }
    sparsity.assemble(scratch);
    for (int i = sparsity.unshared; i < sparsity.rows; ++i) x[i] += scratch[i] * inverse_pivots[i];
    for (int i = sparsity.unshared - 1; i >= 0; --i) {
      SolverReal sum = b[i];
      sparsity.for_lower(i, [&](int j, int e) { sum += matrix[e] * x[j]; });
      x[i] = (sum + upper_sum(i, x)) * inverse_pivots[i];
    }
  }
};

template <class SolverReal, class Array>
auto sweeps_of(const Matrix& matrix, Array& inverse_pivots) {
  STVF_ASSERT(matrix.fits(inverse_pivots));
  auto* pivots = as<SolverReal>(inverse_pivots);
  return Sweeps<SolverReal, std::remove_pointer_t<decltype(pivots)>>{
      matrix.sparsity, as<SolverReal>(matrix.values), pivots};
}

}  // namespace

void GaussSeidel::update() {
  matrix_.fit(inverse_pivots_);
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    sweeps_of<SolverReal>(matrix_, inverse_pivots_).factor(1);
  });
}

void GaussSeidel::presmooth(const Additive<SolverArray>& b, Consistent<SolverArray>& x,
                            Additive<SolverArray>& residual) const {
  STVF_ASSERT(matrix_.fits(b) && matrix_.fits(x) && matrix_.fits(residual));
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const auto sweeps = sweeps_of<SolverReal>(matrix_, inverse_pivots_);
    sweeps.down(as<SolverReal>(b), as<SolverReal>(x));
    sweeps.residual(as<SolverReal>(b), as<SolverReal>(x), as<SolverReal>(residual));
  });
}

void GaussSeidel::postsmooth(const Additive<SolverArray>& b, Consistent<SolverArray>& x,
                             SolverArray& scratch) const {
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    sweeps_of<SolverReal>(matrix_, inverse_pivots_)
        .up(as<SolverReal>(b), as<SolverReal>(x), as<SolverReal>(scratch));
  });
}

void IncompleteCholesky::update() {
  // Steep slopes give negative weights, and smaller pivots then make the substitutions unstable.
  constexpr double least_pivot = 0.8;
  matrix_.fit(inverse_pivots_);
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const auto sweeps = sweeps_of<SolverReal>(matrix_, inverse_pivots_);
    is_chain_ ? sweeps.factor_chain() : sweeps.factor(least_pivot);
  });
}

void IncompleteCholesky::apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) {
  STVF_ASSERT(matrix_.fits(b) && matrix_.fits(x));
  matrix_.simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
    const auto sweeps = sweeps_of<SolverReal>(matrix_, inverse_pivots_);
    sweeps.down(as<SolverReal>(b), as<SolverReal>(x));
    sweeps.substitute_back(as<SolverReal>(x));
  });
}

}  // namespace stvf
