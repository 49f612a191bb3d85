// A sparse Cholesky factor F = L D L^T of one matrix, with which all lanes solve at once.
//
// CHOLMOD (Chen, Davis, Hager and Rajamanickam, 2008) orders and factorises the matrix. Its
// simplicial method needs no BLAS and starts no threads, so the factor is the same on every rank.
// L is then kept in single precision, in panels of up to four columns that have the same rows. A
// substitution so reads each row's index and lanes once for four entries.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "linalg/sparsity.hpp"
#include "parallel/simd.hpp"

namespace stvf {

/// Where the entries of L lie. All factors of one sparsity share it.
struct FactorPattern {
  static constexpr int widest = 4;
  struct Panel {
    int width;  // in columns
    int rows;   // below its triangle
  };

  std::vector<int> order;  // the row of the matrix that is eliminated at each place
  std::vector<Panel> panels;
  std::vector<int> rows;  // the places of each panel's rows
};

struct SharedFactor {
  std::shared_ptr<const FactorPattern> pattern;
  std::vector<float> values;  // for each panel, its triangle and then its rows
  std::vector<float> inverse_diagonal;

  /// Replaces x by the solution of F y = x. It has SolverReal numbers, in the order of the pattern.
  void solve(const Simd& simd, SolverArray& x) const;
  [[nodiscard]] std::size_t bytes() const {
    return sizeof(float) * (values.size() + inverse_diagonal.size());
  }
};

/// Factorises matrices of one sparsity, which must lie on one rank.
class Factoriser {
 public:
  /// Whether this build has CHOLMOD. Without it no matrix gets a factor.
  [[nodiscard]] static bool is_available();

  explicit Factoriser(const Sparsity& sparsity);
  Factoriser(const Factoriser&) = delete;
  Factoriser& operator=(const Factoriser&) = delete;
  ~Factoriser();

  [[nodiscard]] double entries_per_row() const;
  /// `matrix` is in edge form. There is no factor if round-off has made it indefinite.
  [[nodiscard]] std::optional<SharedFactor> factor_of(std::span<const double> matrix);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace stvf
