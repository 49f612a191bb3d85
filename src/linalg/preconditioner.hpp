// The parts that linear solvers are put together from. All calls but the accessors are collective.
#pragma once

#include <algorithm>
#include <cstddef>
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
  /// Makes an array fit the rows, with one more entry for a row that is fixed at zero.
  void fit(SolverArray& vector) const {
    vector.resize(simd.solver_bytes(sparsity.rows + 1));
    std::fill(vector.end() - std::ptrdiff_t(simd.solver_bytes(1)), vector.end(), std::byte{});
  }
  [[nodiscard]] bool fits(const SolverArray& vector) const {
    return vector.size() == simd.solver_bytes(sparsity.rows + 1);
  }
};

/// What is known of a matrix's new values.
struct Update {
  PerLane<bool> lanes{};   // those that will be solved
  bool is_slight = false;  // what was chosen for the last values may be kept
};

/// Solves A x = b roughly, on the finest level or a coarse one.
class Preconditioner {
 public:
  Preconditioner() = default;
  Preconditioner(const Preconditioner&) = delete;
  Preconditioner& operator=(const Preconditioner&) = delete;
  virtual ~Preconditioner() = default;

  /// Follows the matrix's new values.
  virtual void update(const Update& update) = 0;
  virtual void apply(const Additive<SolverArray>& b, Consistent<SolverArray>& x) = 0;
  /// Of one that serves the finest level.
  [[nodiscard]] virtual std::string description() const { return {}; }
};

}  // namespace stvf
