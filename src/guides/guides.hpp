// The guides of one discretisation: eight paths that are solved first, so that the samples can
// start each time step from them. The method is our own, and docs/performance.md has its gains.
//
// The guides depend only on the problem and the seed, so every group finds the same ones. In each
// step they are solved with the default solver, and may then offer two things, each on its merits:
//   1. A first guess (guides/guide_fit.hpp). Each guide is guessed from the other seven, and the
//      samples are offered such guesses if they beat the usual one.
//   2. A factor of their mean Newton matrix, if the chord iteration converges with it.
//
// The guides end early when their budget of memory is spent, or when most steps have offered
// nothing. The samples take the later steps without them, and make their own factors.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "flow/paths.hpp"
#include "guides/guide_fit.hpp"

namespace stvf {

/// The guides have the draws of the eight samples from this one on, which therefore cost next to
/// nothing. A run that has no second batch has no use for guides.
inline constexpr std::int64_t first_guide = max_lanes;

/// Returns the bytes that the guides of one discretisation may keep on a rank with so many
/// vertices.
[[nodiscard]] double guide_budget(double vertices);

/// All calls but the accessors are collective.
class Guides {
 public:
  struct Source {
    /// Returns the guides at their x0, in 8 lanes. It is called when they are first needed.
    std::function<std::unique_ptr<Paths>()> start;
    Batch batch;
    bool are_samples = true;  // This is false if the samples take their draws from a file.
    double budget = 0;        // This is in bytes.
  };
  explicit Guides(Source source) : source_(std::move(source)) {}

  /// Must precede each batch. Guides that were resumed in mid-path start again.
  void rewind();
  /// Takes the next step of a batch. The guides take theirs when it is first needed, so a run can
  /// save or stop between two of them.
  void advance(Paths& samples, const Batch& batch);
  /// Solves the guides' next step if they have taken fewer than `steps`. Returns whether it did.
  bool advance_towards(int steps);
  /// Returns the number of steps that the guides have taken.
  [[nodiscard]] int step() const { return first_step_ + int(steps_.size()); }

  /// Tells whether the guides have begun and not ended.
  [[nodiscard]] bool are_under_way() const { return paths_ != nullptr; }

  /// Returns what their later steps depend on, without what the earlier ones offer.
  [[nodiscard]] SavedPaths saved() const;
  /// Goes on from there, unless the guides have begun already.
  void resume(const SavedPaths& saved);

 private:
  struct Step {
    GuideFit fit;
    bool is_good_guess;
    std::shared_ptr<const SharedFactor> factor;
  };
  /// These counts decide what the later steps offer. They are doubles, as a checkpoint has them.
  struct Course {
    double steps_without_help = 0;
    double bytes = 0;
    double failures_of_factor = 0;  // This counts those since its last success.
    double next_step_with_factor = 0;
    double last_factor = 0;  // The solver had made so many factors when one was last kept.
  };

  void solve_next_step();
  void learn_from_step(const Consistent<Field>& usual_guess);
  /// Returns whether `guess` is the better one for most guides.
  [[nodiscard]] bool is_better(const Consistent<Field>& guess, const Consistent<Field>& usual_guess,
                               bool is_easy) const;
  [[nodiscard]] std::shared_ptr<const SharedFactor> factor_that_helps(
      const Consistent<Field>& guess, bool is_easy);

  Source source_;
  std::unique_ptr<Paths> paths_;  // This is null before the guides begin and after they end.
  bool has_ended_ = false;
  int first_step_ = 0;  // The steps before this one were taken by an earlier job.
  std::deque<Step> steps_;
  Course course_;
};

}  // namespace stvf
