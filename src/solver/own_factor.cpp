#include "solver/own_factor.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

namespace stvf {
namespace {

// These limits are empirical. Beyond them the cases of docs/performance.md, and others between
// those, stop gaining.

/// A factor serves until the diagonal of the matrix has changed by this share, in the root mean
/// square over the rows.
constexpr double most_drift = 0.015;
/// If the lanes' diagonals differ by more, Newton's method is as quick as the chord iteration.
constexpr double most_spread = 0.15;
/// A check costs about one chord iteration, and a factor about five.
constexpr int iterations_between_checks = 20;
constexpr int longest_wait = 16;
/// After a step with more Newton iterations, the matrix changes too fast for a factor.
constexpr int most_newton_iterations = 8;
/// A factor then has some 40 entries in a row, and takes about 50 MB.
constexpr double most_vertices = 3e5;

double drift_between(const Sparsity& sparsity, const std::vector<double>& first,
                     const std::vector<double>& second) {
  std::vector<double> a(sparsity.rows);
  std::vector<double> b(sparsity.rows);
  sparsity.diagonal(first.data(), a.data());
  sparsity.diagonal(second.data(), b.data());
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::pow(2 * (a[i] - b[i]) / (a[i] + b[i]), 2);
  return std::sqrt(sum / double(a.size()));
}

}  // namespace

bool may_have_factor(int dim, double vertices, int group_size) {
  return Factoriser::is_available() && dim == 2 && vertices <= most_vertices && group_size == 1;
}

bool OwnFactor::is_check_due() const {
  return !factor_ || unchecked_iterations_ >= iterations_between_checks;
}

const SharedFactor* OwnFactor::for_next_step(const std::function<MeanMatrix()>& matrix) {
  if (!factoriser_ || steps_to_wait_ > 0) return nullptr;
  if (is_check_due()) {
    MeanMatrix mean = matrix();
    const bool are_alike = mean.spread <= most_spread;
    if (are_alike) fit_to(std::move(mean.values));
    if (!are_alike || !factor_) {
      wait_longer();
      return nullptr;
    }
  }
  is_in_use_ = true;
  return factor_.get();
}

void OwnFactor::report(int chord_iterations, int newton_iterations) {
  unchecked_iterations_ =
      newton_iterations > 0 ? iterations_between_checks : unchecked_iterations_ + chord_iterations;
  if (is_in_use_ && newton_iterations == 0) last_wait_ = 0;
  if (is_in_use_ && newton_iterations > 0) wait_longer();
  is_in_use_ = false;
  steps_to_wait_ = std::max(steps_to_wait_ - 1, int(newton_iterations > most_newton_iterations));
}

std::shared_ptr<const SharedFactor> OwnFactor::for_last_step(
    const std::function<MeanMatrix()>& matrix) {
  if (factoriser_ && is_check_due()) fit_to(matrix().values);
  return factor_;
}

void OwnFactor::wait_longer() {
  last_wait_ = std::clamp(2 * last_wait_, 1, longest_wait);
  steps_to_wait_ = last_wait_;
}

void OwnFactor::fit_to(std::vector<double> matrix) {
  unchecked_iterations_ = 0;
  if (factor_ && drift_between(factoriser_->sparsity(), matrix, matrix_) <= most_drift) return;
  factorise(std::move(matrix));
  ++count_;
}

void OwnFactor::factorise(std::vector<double> matrix) {
  factor_.reset();  // The memory is planned for one factor at a time.
  std::optional<SharedFactor> factor = factoriser_->factor_of(matrix);
  if (factor) factor_ = std::make_shared<const SharedFactor>(std::move(*factor));
  matrix_ = factor ? std::move(matrix) : std::vector<double>();
}

std::vector<double> OwnFactor::state() const {
  std::vector<double> state{double(count_), double(steps_to_wait_), double(last_wait_),
                            double(unchecked_iterations_)};
  state.insert(state.end(), matrix_.begin(), matrix_.end());
  return state;
}

void OwnFactor::resume(std::span<const double> state) {
  *this = OwnFactor(std::move(factoriser_));
  constexpr int counters = 4;
  if (state.size() < counters) return;
  count_ = int(state[0]);
  steps_to_wait_ = int(state[1]);
  last_wait_ = int(state[2]);
  unchecked_iterations_ = int(state[3]);
  if (factoriser_ && std::ssize(state) == counters + factoriser_->sparsity().slots()) {
    factorise({state.begin() + counters, state.end()});
  }
}

}  // namespace stvf
