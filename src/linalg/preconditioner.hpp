// The parts that linear solvers are put together from. All calls but the accessors are collective.
#pragma once

#include <string>

#include "linalg/sparsity.hpp"
#include "parallel/simd.hpp"

namespace stvf {

/// A view of a symmetric positive definite matrix in each lane, in edge form.
struct Matrix {
  const Sparsity& sparsity;
  const SolverArray& values;
  Simd simd;

  [[nodiscard]] const Comm& comm() const { return sparsity.halo.comm(); }
  /// Makes an array fit the rows.
  void fit(SolverArray& vector) const { vector.resize(simd.solver_bytes(sparsity.rows)); }
  [[nodiscard]] bool fits(const SolverArray& vector) const {
    return vector.size() == simd.solver_bytes(sparsity.rows);
  }
};

/// Solves A x = b roughly, on the finest level or a coarse one.
class Preconditioner {
 public:
  Preconditioner() = default;
  Preconditioner(const Preconditioner&) = delete;
  Preconditioner& operator=(const Preconditioner&) = delete;
  virtual ~Preconditioner() = default;

  /// Follows the matrix's new values.
  virtual void update() = 0;
  virtual void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) = 0;
  [[nodiscard]] virtual std::string description() const = 0;
};

/// The interpolation P from a coarse level, with that level's matrix P^T A P.
class Transfer {
 public:
  Transfer() = default;
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;
  virtual ~Transfer() = default;

  /// Follows the fine matrix's new values.
  virtual void update() = 0;
  [[nodiscard]] virtual Matrix coarse_matrix() const = 0;
  /// coarse = P^T fine
  virtual void restrict(const Additive<SolverArray>& fine, Additive<SolverArray>& coarse) const = 0;
  /// fine += P coarse
  virtual void prolong(const Consistent<SolverArray>& coarse,
                       Consistent<SolverArray>& fine) const = 0;
};

}  // namespace stvf
