// Computes the factors of shared_factor.hpp by the multifrontal method (Duff and Reid, 1983).
//
// CHOLMOD's own methods do not serve. Its simplicial one takes five times as long or more. Its
// supernodal one calls a BLAS, whose last bits depend on the processor and the number of threads.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "base/geometry.hpp"
#include "linalg/shared_factor.hpp"
#include "linalg/sparsity.hpp"

namespace stvf {

/// A Factoriser serves the matrices of one sparsity, which must lie on a single rank.
class Factoriser {
 public:
  using Places = std::function<Point(int row)>;

  /// Tells whether this build has CHOLMOD. Without it no matrix gets a factor.
  [[nodiscard]] static bool is_available();

  /// The sparsity must outlive the factoriser, which costs nothing before its first factor.
  Factoriser(const Sparsity& sparsity, Places places, InstructionSet instructions)
      : sparsity_(sparsity), places_(std::move(places)), instructions_(instructions) {}

  [[nodiscard]] const Sparsity& sparsity() const { return sparsity_; }
  /// Factorises a matrix in edge form, of one lane. Returns nothing if round-off has made it
  /// indefinite, or if the factor would have too many entries to be of use.
  [[nodiscard]] std::optional<SharedFactor> factor_of(std::span<const double> matrix);

 private:
  /// A front has `width` consecutive columns of L with the same rows below them. Those rows are the
  /// ones of its last panel.
  struct Front {
    int width;
    std::span<const int> rows;
  };
  /// An edge leads from a column of L to this later row.
  struct Link {
    int row;
    int edge;
  };
  template <class Real>
  class Elimination;

  void analyse();

  const Sparsity& sparsity_;
  Places places_;
  InstructionSet instructions_;
  bool is_analysed_ = false;
  std::shared_ptr<FactorPattern> pattern_;
  std::vector<Front> fronts_;
  std::vector<int> link_start_;  // Column k has the links from link_start_[k] to the next start.
  std::vector<Link> links_;
  std::size_t entries_ = 0;
};

}  // namespace stvf
