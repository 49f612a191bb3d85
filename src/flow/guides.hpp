// The guides of one discretisation: eight paths that are solved first, so that the samples can
// start each step from them (flow/guide_fit.hpp).
//
// The guides have draws of their own and are no samples. So they depend only on the problem and the
// seed, every group finds the same ones, and they cannot bias an estimate. For each step they:
//   1. solve it by Newton's method, with the default solver;
//   2. guess each guide from the other seven, and offer such guesses only if they beat the usual
//      first guess;
//   3. where it pays, factorise their mean Newton matrix, unless the last factor still fits, and
//      offer the factor if their own guesses converge with it.
// They end when their budget of memory is spent, or when they have mostly been of no help.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "flow/paths.hpp"

namespace stvf {

/// The bytes that the guides of one discretisation may keep on a rank with so many vertices.
[[nodiscard]] double guide_budget(double vertices);

/// Whether a shared factor is tried. It pays in 2D, where it has few entries and multigrid is the
/// alternative.
[[nodiscard]] bool may_share_factor(int dim, int group_size, double stiffness);

/// All calls are collective.
class Guides {
 public:
  /// `paths` have 8 lanes, are built under DefaultSolvers, and are started from the guides' x0.
  Guides(std::unique_ptr<Paths> paths, Batch batch, bool allows_factor, double budget);

  /// The guides of a step, counted from 0, or null if it has none. They are solved when they are
  /// first asked for, so a run can save or stop between two of their steps.
  [[nodiscard]] const GuideStep* at(int step);
  /// Solves one more of the steps before that one. Returns false if there is none.
  bool advance_towards(int step);

 private:
  void solve_next_step();
  /// Whether the guess is the better one for most guides.
  [[nodiscard]] bool is_better(const Consistent<Field>& guess, const Consistent<Field>& usual_guess,
                               bool is_near) const;
  [[nodiscard]] std::shared_ptr<const SharedFactor> factor_that_helps(
      const Consistent<Field>& guess, bool is_near);
  void update_factor();

  std::unique_ptr<Paths> paths_;  // until the guides end
  Batch batch_;
  std::deque<GuideStep> steps_;
  int steps_without_help_ = 0;
  double bytes_left_;
  bool allows_factor_;
  int failures_of_factor_ = 0;  // in a row
  int next_step_with_factor_ = 0;
  std::optional<Factoriser> factoriser_;
  std::shared_ptr<const SharedFactor> factor_;
  std::vector<double> factored_diagonal_;
};

}  // namespace stvf
