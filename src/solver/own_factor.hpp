// The factor that a batch makes for itself, from the mean of its lanes' Newton matrices. The rules
// are our own, and depend on counts alone:
//   1. A factor is made if the last step was not hard, and the lanes' matrices are alike.
//   2. It serves until the matrix has drifted away from it. That is checked whenever the chord
//      iterations since the last check have cost several times as much as a check.
//   3. If the lanes differ or the iteration fails, the next try waits twice as long as the last.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "linalg/factoriser.hpp"
#include "solver/cell_kernels.hpp"

namespace stvf {

/// Returns whether factors are worth trying. They pay in 2D, where they have few entries and the
/// alternative is multigrid. They need CHOLMOD, and the whole mesh on one rank.
[[nodiscard]] bool may_have_factor(int dim, double vertices, int group_size);

class OwnFactor {
 public:
  /// Without a factoriser there is never a factor.
  explicit OwnFactor(std::shared_ptr<Factoriser> factoriser) : factoriser_(std::move(factoriser)) {}

  /// Returns the factor for the next step, or null. `matrix` gives the mean matrix at the last
  /// solution.
  [[nodiscard]] const SharedFactor* for_next_step(const std::function<MeanMatrix()>& matrix);
  /// Must follow each step, with the iterations that the batch has taken in it.
  void report(int chord_iterations, int newton_iterations);
  /// Returns a factor that fits the step that was just solved, whatever rules 1 and 3 say, or null.
  [[nodiscard]] std::shared_ptr<const SharedFactor> for_last_step(
      const std::function<MeanMatrix()>& matrix);
  /// Returns the number of factorisations since the start of the path.
  [[nodiscard]] int count() const { return count_; }

  /// Returns all that the later steps depend on.
  [[nodiscard]] std::vector<double> state() const;
  /// An empty state is that at the start of a path. A matrix that was not saved is made anew.
  void resume(std::span<const double> state);

 private:
  [[nodiscard]] bool is_check_due() const;
  void wait_longer();
  void fit_to(std::vector<double> matrix);
  void factorise(std::vector<double> matrix);

  std::shared_ptr<Factoriser> factoriser_;
  std::vector<double> matrix_;  // The factor is that of this matrix, which is in edge form.
  std::shared_ptr<const SharedFactor> factor_;
  int count_ = 0;
  int steps_to_wait_ = 1;
  int last_wait_ = 0;
  int unchecked_iterations_ = 0;
  bool is_in_use_ = false;
};

}  // namespace stvf
