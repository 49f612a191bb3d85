#include "estimators/time_bias.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "base/error.hpp"
#include "estimators/rare_paths.hpp"
#include "estimators/space_bias.hpp"

namespace stvf {
namespace {

/// Trials begin this many halvings before the steps in question. Their means are larger there, and
/// their samples cheaper.
constexpr int look_back = 4;
/// The bias is sampled until its standard error is this share of the tolerance.
constexpr double precision = share_for_time / 2;

/// Holds the bias as a weighted sum of the mean changes of consecutive trials.
struct Sum {
  double mean = 0;
  double standard_error = 0;
  /// The changes fall by this factor with each halving.
  double ratio = 2;
  std::vector<double> weights;
};

/// Returns the sum of the changes from index `first` on, and of the tail that follows the last. If
/// the changes fall by the ratio r, the tail is the sum of the last two over r^2 - 1. The weak
/// order is taken as 1, so r = 2. An observed order down to 1/2 is believed if the earlier changes
/// exceed three standard errors.
Sum sum_with_tail(std::span<const Observed> changes, std::size_t first) {
  const std::size_t n = changes.size();
  STVF_ASSERT(n >= 3 && first <= n);
  const std::size_t gap = n > 3 ? 2 : 1;
  const auto pair = [&](std::size_t end) { return changes[end - 2].mean + changes[end - 1].mean; };
  const double noise =
      std::hypot(changes[n - gap - 2].standard_error, changes[n - gap - 1].standard_error);
  Sum sum{.weights = std::vector(n, 0.0)};
  if (std::abs(pair(n - gap)) > 3 * noise) {
    const double observed = std::pow(std::abs(pair(n - gap) / pair(n)), 1 / double(gap));
    sum.ratio = std::clamp(observed, std::sqrt(2.0), 2.0);
  }
  for (std::size_t k = 0; k < n; ++k) {
    sum.weights[k] = (k >= first ? 1 : 0) + (k + 2 >= n ? 1 / (sum.ratio * sum.ratio - 1) : 0);
    sum.mean += sum.weights[k] * changes[k].mean;
    sum.standard_error = std::hypot(sum.standard_error, sum.weights[k] * changes[k].standard_error);
  }
  return sum;
}

/// Holds the bias after some halvings, and a forecast of what further ones would do.
struct Outcome {
  double bias = unknown;
  /// The last trials show that a further halving divides the bias by this.
  double ratio = 2;
  /// This many halvings come first and gain nothing, since the changes still grow.
  int idle_halvings = 0;
};

/// Reads the trials on one mesh. It adds the samples that they lack to `wanted` in the result.
class LookAhead {
 public:
  LookAhead(const Evidence& evidence, double tolerance, int mesh, TimeBias& result)
      : evidence_(evidence), tolerance_(tolerance), mesh_(mesh), result_(result) {}

  /// Returns a trial. If it has not been run, asks for it and returns null.
  [[nodiscard]] const TrialEvidence* trial(int halvings) const {
    const auto found = evidence_.trials.find({mesh_, halvings});
    if (found != evidence_.trials.end()) return &found->second;
    if (halvings < evidence_.most_halvings) {
      result_.wanted[{mesh_, halvings}] = evidence_.scale.is_random ? opening_trial_samples : 1;
    } else {
      result_.is_out_of_reach = true;
    }
    return nullptr;
  }

  /// Returns the bias that is left when the time step of level 0 is halved `halvings` times. It is
  /// unknown while trials are missing.
  [[nodiscard]] Outcome after(int halvings) const {
    const int start = std::max(halvings - look_back, 0);
    const auto present = std::size_t(halvings - start);
    std::vector<Observed> changes = falling_changes(start, std::max(halvings + 2, start + 3));
    if (changes.empty()) return {};
    // The window has the changes that lead up to the present steps, and any that still grow. The
    // sum over all trials is noisier, so it counts only as far as it exceeds three standard errors.
    std::size_t window = std::max<std::size_t>(present, 3);
    int idle = 0;
    for (std::size_t k = 3; k <= changes.size(); ++k) {
      if (rate(std::span(changes).first(k)) >= 0) continue;
      window = std::max(window, std::min(k + 1, changes.size()));
      idle = std::max(int(k) - int(present) - 2, 0);
    }
    guard_variances(changes, 1, evidence_.scale, tolerance_);
    const Sum near = sum_with_tail(std::span(changes).first(window), present);
    const Sum far = sum_with_tail(changes, present);
    ask_for_precision(start, changes, near);
    return {std::max(std::hypot(near.mean, near.standard_error),
                     std::abs(far.mean) - 3 * far.standard_error),
            far.ratio, idle};
  }

 private:
  /// Returns the rate at which the changes of single paths fall, or 1 if the last two are within
  /// the solver's error.
  [[nodiscard]] double rate(std::span<const Observed> changes) const {
    std::vector<double> sizes;
    for (const Observed& change : changes) sizes.push_back(change.size);
    const bool is_noise = std::max(sizes.back(), sizes.end()[-2]) <= evidence_.solver_noise();
    return is_noise ? 1 : rate_of_fall(sizes);
  }

  /// A relaxation time far below tau shows only in a trial whose steps get near it. So the trials
  /// go on to 512 steps, as long as a sample costs less than one of the last level, or takes a few
  /// milliseconds.
  [[nodiscard]] bool is_cheap_to_go_on(int halvings, double last_cost) const {
    constexpr double enough_steps = 512;
    constexpr double negligible_cost = 0x1p17;  // This is in cells times steps.
    return std::ldexp(evidence_.first_steps, halvings) < enough_steps &&
           2 * last_cost <= std::max(negligible_cost, evidence_.levels.back().term.cost);
  }

  /// Asks for the cheap trials after one that is missing, so that they all run in one round.
  /// Returns no changes.
  [[nodiscard]] std::vector<Observed> ask_ahead(int missing) const {
    const auto known = evidence_.trials.lower_bound({mesh_, 0});
    if (known == evidence_.trials.end() || known->first.mesh != mesh_) return {};
    const auto cost_at = [&](int halvings) {
      return std::ldexp(known->second.change.cost, halvings - known->first.halvings);
    };
    for (int k = missing + 1; is_cheap_to_go_on(k, cost_at(k - 1)); ++k) {
      static_cast<void>(trial(k));
    }
    return {};
  }

  /// Returns the changes of the trials from `start` up to `end`, and beyond it until they fall.
  /// Returns none while a trial that this needs is missing.
  [[nodiscard]] std::vector<Observed> falling_changes(int start, int end) const {
    std::vector<Observed> changes;
    for (int k = start; k < end; ++k) {
      if (const TrialEvidence* next = trial(k)) changes.push_back(next->change);
    }
    if (std::ssize(changes) < end - start) return ask_ahead(end - 1);
    for (int k = end; evidence_.trials.contains({mesh_, k}) || !(rate(changes) >= slowest_fall) ||
                      is_cheap_to_go_on(k, changes.back().cost);
         ++k) {
      const TrialEvidence* next = trial(k);
      if (next == nullptr) return ask_ahead(k);
      changes.push_back(next->change);
    }
    return changes;
  }

  /// Asks for more samples if the standard error of the sum is too large. A bias that is clearly
  /// too large need not be known well. The samples go to the trial where they lower the error most
  /// for their cost. The cheaper trials before it get as many, since they give the rate.
  void ask_for_precision(int start, std::span<const Observed> changes, const Sum& sum) const {
    const double excess = std::abs(sum.mean) - tolerance_ / 2;
    const auto ask = [&](std::size_t k, std::int64_t count) {
      if (count <= changes[k].samples) return;
      std::int64_t& wanted = result_.wanted[{mesh_, start + int(k)}];
      wanted = std::max(wanted, count);
    };
    if (excess <= 2 * sum.standard_error &&
        !is_change_trusted(changes[0], evidence_.scale, tolerance_)) {
      ask(0, 2 * changes[0].samples);
    }
    if (sum.standard_error <= std::max(precision * tolerance_, excess / 5)) return;
    std::vector<double> gains;
    for (std::size_t k = 0; k < sum.weights.size(); ++k) {
      gains.push_back(std::pow(sum.weights[k] * changes[k].standard_error, 2) /
                      (changes[k].cost * double(changes[k].samples)));
    }
    const auto best = std::size_t(std::max_element(gains.begin(), gains.end()) - gains.begin());
    for (std::size_t k = 0; k <= best; ++k) ask(k, 2 * changes[best].samples);
  }

  const Evidence& evidence_;
  double tolerance_;
  int mesh_;
  TimeBias& result_;
};

/// Returns how many times larger the changes are on the fine mesh, or NaN while a trial is missing.
/// Changes far below the tolerance count as equal.
double growth_with_mesh(const LookAhead& coarse, const LookAhead& fine, int halvings,
                        double tolerance) {
  const TrialEvidence* before = coarse.trial(halvings);
  const TrialEvidence* after = fine.trial(halvings);
  if (before == nullptr || after == nullptr) return unknown;
  const double slight = precision * tolerance / 4;
  return std::max(after->opening_size, slight) / std::max(before->opening_size, slight);
}

/// Carries out steps 1 to 3 of the header, starting on the mesh of level `first_mesh`.
void look_ahead(const Evidence& evidence, double tolerance, int first_mesh, bool may_end,
                TimeBias& result) {
  const int halvings = evidence.levels.back().halvings;
  const int checked = std::max(halvings - 1, 0);
  int last_mesh = std::max(first_mesh, int(evidence.levels.size()) - 3);
  // The trial on the finer mesh can wait while it would decide nothing, because the run goes on
  // anyway and its steps stay as they are.
  if (!may_end && !evidence.trials.contains({last_mesh, checked})) {
    TimeBias unchecked = result;
    const double bias = LookAhead(evidence, tolerance, first_mesh, unchecked).after(halvings).bias;
    if (!(bias > share_for_time * tolerance)) last_mesh = first_mesh;
  }
  const LookAhead check(evidence, tolerance, last_mesh, result);
  for (int mesh = first_mesh; mesh <= last_mesh; ++mesh) {
    const LookAhead look(evidence, tolerance, mesh, result);
    const double growth = growth_with_mesh(look, check, checked, tolerance);
    if (growth > 2 || growth < 0.5) continue;
    // While the check is missing, this mesh asks for its own trials, and the size stays unknown.
    const auto [bias, ratio, idle_halvings] = look.after(halvings);
    result.size = growth * bias;
    const double excess = result.size / (share_for_time * tolerance);
    if (excess > 1) {
      result.sufficient_halvings +=
          idle_halvings + int(std::ceil(std::log(excess) / std::log(ratio)));
    }
    return;
  }
}

}  // namespace

TimeBias::TimeBias(const Evidence& evidence, double tolerance, bool may_end)
    : sufficient_halvings(evidence.levels.back().halvings) {
  if (!evidence.has_trials) {
    std::vector<Observed> changes;
    for (const LevelEvidence& level : evidence.levels) {
      if (level.in_time) changes.push_back(*level.in_time);
    }
    // Without -mc_limit the changes in space include those in time.
    size = evidence.to_limit ? Remainder(changes, 0.5, 1, evidence.solver_noise()).size : 0;
    return;
  }
  std::size_t first = evidence.levels.size();
  while (first > 0 && evidence.levels[first - 1].mesh.resolves_data) --first;
  if (first == evidence.levels.size()) {
    doubt = "the levels are too coarse for the data";
    return;
  }
  look_ahead(evidence, tolerance, int(first), may_end, *this);
  if (!std::isnan(size)) return;
  doubt = is_out_of_reach ? fmt::format(
                                "the changes from halving the time step do not fall up to {:g} "
                                "steps, and no trial can take more",
                                std::ldexp(evidence.first_steps, evidence.most_halvings))
                          : "the trials with shorter time steps have not finished";
}

}  // namespace stvf
