// The verdict: whether a run has met -mc_tol, why not, and what it should sample next.
//
// The error of the estimate has three parts: the sampling error, the bias in space and the bias in
// time. Each is unknown (NaN) until the evidence shows it; see rare_paths.hpp, space_bias.hpp and
// time_bias.hpp. The tolerance is met if all are known and the mean square error satisfies
//
//     sampling^2 + (space + time)^2 <= tolerance^2.
//
// The sizes of the biases are added, so that they cannot cancel. With a single level the tolerance
// refers to the discrete problem, which has no bias.
//
// The next round takes steps 1 and 2 together, with a new level if the bias is too large whatever
// they show. If neither applies, it takes the first of the others that does:
//   1. It adds samples until the error bars are trusted and the variance is below tolerance^2/2, or
//      below tolerance^2 with a single level (allocation.hpp).
//   2. It runs the trials that the bias in time asks for.
//   3. It adds samples to one of the last levels, if only their noise may make the bias too large.
//   4. If the error is still too large, it adds a level, or samples where those are cheaper.
//   5. With -mc_limit, it adds samples to the levels on which they cost little.
//
// Step 1 and the adding of levels follow the adaptive multilevel algorithm of Giles (2008 and
// 2015). The split of the bias, the demands for evidence and the other steps are our own. Their
// thresholds are heuristic unless a comment derives them: stricter ones cost work, and looser ones
// risk a false claim. docs/verification.md compares the verdict with exact solutions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "estimators/allocation.hpp"
#include "estimators/evidence.hpp"
#include "estimators/space_bias.hpp"
#include "estimators/time_bias.hpp"

namespace stvf {

/// Holds the numbers of samples that a run has, or is to have, on each level and in each trial.
struct Effort {
  Counts counts;
  std::map<Trial, std::int64_t> trials;
  /// The last level has the time step of level 0, halved this many times.
  int halvings = 0;

  bool operator==(const Effort&) const = default;
};

/// Returns the effort of the first round, which is the only one without -mc_tol.
[[nodiscard]] Effort opening_effort(const SamplingSettings& sampling, int most_levels,
                                    bool is_random);

/// Holds the two biases of any quantity. Without -mc_limit the levels halve h and tau together, so
/// the bias in space is what their changes leave beyond the bias in time.
struct Bias {
  Bias(const Evidence& evidence, double tolerance);
  /// Tells whether a run might end with that bias in space.
  [[nodiscard]] static bool may_end(double in_space, double tolerance) {
    return in_space <= 2 * tolerance;
  }
  [[nodiscard]] double total() const { return space.size + time.size; }

  SpaceBias space;
  TimeBias time;
};

class Verdict {
 public:
  /// Judges the evidence on the target. `sampling` must have a tolerance, and must outlive the
  /// verdict. The run can use up to `most_levels` levels.
  Verdict(Evidence evidence, const SamplingSettings& sampling, int most_levels);

  /// Returns the reasons why the tolerance is not met if the run ends here, or none if it is met. A
  /// run that was stopped is not complete, and never meets it.
  [[nodiscard]] std::vector<Shortfall> shortfalls(bool is_complete = true) const;
  [[nodiscard]] static Shortfall stopped();
  /// Returns the shortfall that no sampling can mend, if the solver is too loose for the tolerance.
  [[nodiscard]] std::optional<Shortfall> solver_shortfall() const;
  /// Returns the lines that a run prints at its end.
  [[nodiscard]] std::string text(bool is_complete) const;
  /// Returns the effort after the next round, or none if the tolerance is met or nothing more can
  /// be done.
  [[nodiscard]] std::optional<Effort> next() const;

  /// Tells whether a further level is likely to be needed once that round is done.
  [[nodiscard]] bool foresees_level_after(const Effort& next) const;

  [[nodiscard]] double sampling_error() const;
  [[nodiscard]] double bias_in_space() const;
  [[nodiscard]] double bias_in_time() const;
  [[nodiscard]] double bias() const { return bias_in_space() + bias_in_time(); }
  /// Returns the three parts of the error in words, or only the sampling error for a single level.
  [[nodiscard]] std::string parts() const;

  /// Returns a forecast of the cells times steps that are still needed. It is a lower bound while a
  /// part of the error is unknown.
  [[nodiscard]] double work_left() const;
  [[nodiscard]] bool are_all_parts_known() const;

 private:
  /// The run gives up if this many samples still have too few carriers, and no count can rule out
  /// unseen paths. In experiments on exact paths, the tails that sampling can resolve at all had
  /// shown by then.
  static constexpr std::int64_t samples_to_give_up = 1 << 18;

  [[nodiscard]] Effort present() const;
  [[nodiscard]] double allowed_variance() const;
  [[nodiscard]] bool is_trusted(std::size_t level) const;
  [[nodiscard]] bool is_hopeless() const;
  [[nodiscard]] std::int64_t count_for_trust(std::size_t level) const;
  [[nodiscard]] Counts for_sampling_error(double allowed) const;
  [[nodiscard]] Counts for_bias_in_space() const;
  [[nodiscard]] bool needs_level() const;
  /// Tells whether the bias is too large whatever the samples and trials that are wanted will show.
  [[nodiscard]] bool surely_needs_level() const;
  /// Returns the samples with which a new level starts.
  [[nodiscard]] std::int64_t foreseen_count(std::int64_t count_of_last) const;
  [[nodiscard]] Effort with_level(Effort effort) const;
  /// These two return the halvings of tau that the next level of -mc_limit should add, for the bias
  /// in time and for the delay that epsilon gives extinction.
  [[nodiscard]] int halvings_for_bias() const;
  [[nodiscard]] int halvings_for_delay() const;
  [[nodiscard]] double work_of_levels(int more) const;
  void add_sampling_shortfalls(bool is_complete, std::vector<Shortfall>& all) const;
  void add_bias_shortfalls(bool is_complete, std::vector<Shortfall>& all) const;

  Evidence evidence_;
  const SamplingSettings& sampling_;
  double tolerance_;
  int most_levels_;
  /// These are the terms of the telescoping sum, with their variances guarded (rare_paths.hpp).
  std::vector<Observed> terms_;
  /// A run with a single level has no bias.
  std::optional<Bias> bias_;
};

}  // namespace stvf
