#include "estimators/verdict.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "base/error.hpp"
#include "estimators/rare_paths.hpp"

namespace stvf {
namespace {

/// LevelEvidence::check is in units of three standard errors. A gap of 4.5 standard errors between
/// two estimates of the same mean does not come by chance.
constexpr double largest_check = 1.5;
/// A bias up to sqrt(3)/2 of the tolerance may be made up for by samples. It leaves tolerance^2/4
/// for the variance, which takes twice the usual samples.
constexpr double largest_share_of_bias = 0.866;
/// A standard error below this share of the tolerance needs no carriers.
constexpr double slight_share = 1.0 / 6;

/// Returns the samples with which a level starts: enough for a first idea of the variance. That is
/// 64 on level 0, and down to 16 on later levels, whose variance those below them guard. Each Sobol
/// replica gets a power of 2.
std::int64_t opening_count(const SamplingSettings& sampling, std::size_t level, bool is_random) {
  if (!is_random) return 1;
  std::int64_t count = sampling.replicas;
  while (count < std::max(64 >> level, 16)) count *= 2;
  return std::min(count, sampling.samples);
}

}  // namespace

Effort opening_effort(const SamplingSettings& sampling, int most_levels, bool is_random) {
  if (!sampling.tolerance) return {Counts(most_levels, sampling.samples), {}, most_levels - 1};
  Effort effort{.halvings = sampling.to_limit ? 0 : std::min(most_levels, 3) - 1};
  for (int l = 0; l <= effort.halvings; ++l) {
    effort.counts.push_back(opening_count(sampling, l, is_random));
  }
  return effort;
}

Bias::Bias(const Evidence& evidence, double tolerance)
    : space(evidence, tolerance), time(evidence, tolerance, may_end(space.size, tolerance)) {
  if (evidence.to_limit || std::isnan(time.size) || std::isnan(space.size)) return;
  space.size = std::max(space.size - time.size, 0.0);
  space.least = std::max(space.least - time.size, 0.0);
}

Verdict::Verdict(Evidence evidence, const SamplingSettings& sampling, int most_levels)
    : evidence_(std::move(evidence)),
      sampling_(sampling),
      tolerance_(sampling.tolerance.value()),
      most_levels_(most_levels) {
  STVF_ASSERT(!evidence_.levels.empty());
  const std::vector<Observed> guarded = changes_in_space(evidence_, tolerance_);
  const std::vector<double> in_time = unseen_variances_in_time(evidence_, tolerance_);
  for (const LevelEvidence& level : evidence_.levels) {
    Observed& term = terms_.emplace_back(level.term);
    if (!level.in_space) continue;
    const std::size_t l = terms_.size() - 1;
    const double unseen = guarded.at(l - 1).variance - level.in_space->variance + in_time[l];
    term.variance += unseen;
    term.standard_error = std::hypot(term.standard_error, std::sqrt(unseen / double(term.samples)));
  }
  if (sampling.levels > 1) bias_.emplace(evidence_, tolerance_);
}

// Levels 0 and 1 have no change below them to guard their variance, so they must pass the tests of
// rare_paths.hpp. The others need carriers only if their standard error is a notable part of the
// tolerance, or if epsilon can still change which paths die out.
bool Verdict::is_trusted(std::size_t level) const {
  const Scale& scale = evidence_.scale;
  const LevelEvidence& own = evidence_.levels[level];
  if (!scale.is_random) return true;
  // Of two levels that disagree, the one with fewer samples has missed something.
  for (std::size_t upper = std::max<std::size_t>(level, 1);
       upper <= level + 1 && upper < terms_.size(); ++upper) {
    const std::int64_t fewer = std::min(terms_[upper].samples, terms_[upper - 1].samples);
    if (evidence_.levels[upper].check > largest_check && own.term.samples == fewer) return false;
  }
  if (level == 0) return is_value_trusted(own.term, scale, tolerance_);
  if (level == 1) return is_change_trusted(own.term, scale, tolerance_);
  const bool counts = own.term.standard_error > slight_share * tolerance_ ||
                      evidence_.worth_of_delay(level) > tolerance_ / 2;
  return !counts || is_carried(own.term, scale, tolerance_);
}

bool Verdict::is_hopeless() const {
  const auto is_in_vain = [](const Observed& observed) {
    return observed.samples >= samples_to_give_up && observed.carriers < fewest_carriers;
  };
  bool has_heavy_tail = std::any_of(terms_.begin(), terms_.end(), is_in_vain);
  for (const auto& [trial, seen] : evidence_.trials) has_heavy_tail |= is_in_vain(seen.change);
  return has_heavy_tail && !sampling_.has_sample_limit &&
         !can_rule_out_unseen_paths(evidence_.scale, tolerance_);
}

double Verdict::sampling_error() const {
  for (std::size_t l = 0; l < terms_.size(); ++l) {
    if (!is_trusted(l)) return unknown;
  }
  return std::sqrt(variance_of_sum(terms_));
}

double Verdict::bias_in_space() const {
  if (!bias_) return 0;
  return evidence_.levels.back().mesh.may_miss_noise ? unknown : bias_->space.size;
}

double Verdict::bias_in_time() const {
  if (!bias_) return 0;
  return bias_->time.wanted.empty() ? bias_->time.size : unknown;
}

bool Verdict::are_all_parts_known() const { return !std::isnan(sampling_error() + bias()); }

Effort Verdict::present() const {
  Effort effort{.halvings = evidence_.levels.back().halvings};
  for (const Observed& term : terms_) effort.counts.push_back(term.samples);
  for (const auto& [trial, seen] : evidence_.trials) effort.trials[trial] = seen.change.samples;
  return effort;
}

/// With levels, half of the mean square error is left for the bias.
double Verdict::allowed_variance() const { return tolerance_ * tolerance_ / (bias_ ? 2 : 1); }

/// Returns the count of a level that is not trusted, doubled as often as its own figures foretell.
/// The carriers grow at most in proportion to the samples, and the standard error falls like their
/// root, or with Sobol points at most like the samples themselves.
std::int64_t Verdict::count_for_trust(std::size_t level) const {
  const Observed& term = evidence_.levels[level].term;
  const double excess = term.standard_error / (slight_share * tolerance_);
  const double needed = std::min(fewest_carriers / std::max(term.carriers, 1.0),
                                 sampling_.replicas > 1 ? excess : excess * excess);
  std::int64_t growth = 2;
  while (level > 1 && growth < most_growth && double(growth) < needed) growth *= 2;
  return growth * term.samples;
}

Counts Verdict::for_sampling_error(double allowed) const {
  Counts counts = counts_towards(terms_, allowed, sampling_.samples, sampling_.replicas > 1);
  for (std::size_t l = 0; l < counts.size(); ++l) {
    if (!is_trusted(l)) counts[l] = std::min(count_for_trust(l), sampling_.samples);
  }
  return counts;
}

/// Returns the counts, with one of the last levels doubled if only the noise of their changes may
/// make the bias too large. Such samples come before a new level.
Counts Verdict::for_bias_in_space() const {
  Counts counts = present().counts;
  const Bias& bias = bias_.value();
  const double allowed = std::sqrt(allowed_variance());
  if (!(bias.total() > allowed && bias.space.least + bias.time.size <= allowed)) return counts;
  // Each of the last three levels predicts the last change. The one whose prediction is the most
  // precise for its work is doubled, unless one is precise enough already.
  std::size_t best = 0;
  double best_gain = 0;
  for (std::size_t l = counts.size() - 1; l > 0 && l + 3 >= counts.size(); --l) {
    const double carried = std::exp2(bias.space.rate * double(counts.size() - 1 - l));
    const double error = evidence_.levels[l].in_space.value().standard_error / carried;
    if (error / (std::exp2(bias.space.rate) - 1) <= allowed / 8) return counts;
    const double gain = 1 / (error * error * terms_[l].cost * double(counts[l]));
    if (gain > best_gain) std::tie(best, best_gain) = std::pair(l, gain);
  }
  if (best > 0) counts[best] = std::min(2 * counts[best], sampling_.samples);
  return counts;
}

bool Verdict::needs_level() const {
  const Bias& bias = bias_.value();
  const double time = bias.time.is_out_of_reach ? 0 : bias.time.size;
  const double variance = std::min(variance_of_sum(terms_), allowed_variance());
  return !(std::pow(bias.space.size + time, 2) + variance <= tolerance_ * tolerance_);
}

// The steps of a level of -mc_limit depend on the trials, so it waits for them. The levels above 1
// need not be trusted yet, since their variances are guarded.
bool Verdict::surely_needs_level() const {
  const auto& [space, time] = bias_.value();
  const bool is_time_known = !std::isnan(bias_in_time());
  return std::ssize(terms_) < most_levels_ && terms_.size() > 1 && is_trusted(0) && is_trusted(1) &&
         !solver_shortfall() && (is_time_known || !sampling_.to_limit) &&
         space.least + (is_time_known ? time.size : 0) > tolerance_;
}

bool Verdict::foresees_level_after(const Effort& next) const {
  if (!bias_ || std::ssize(next.counts) >= most_levels_) return false;
  const auto new_levels = double(next.counts.size() - terms_.size());
  const double in_space = bias_->space.size / std::exp2(new_levels * bias_->space.rate);
  return !(in_space <= tolerance_) && (new_levels > 0 || !std::isnan(in_space));
}

// The best counts fall from level to level like the root of variance over cost. The new level takes
// the quicker of those two rates for both, so it seldom gets more samples than it will need.
std::int64_t Verdict::foreseen_count(std::int64_t count_of_last) const {
  const std::int64_t least = opening_count(sampling_, terms_.size(), evidence_.scale.is_random);
  if (terms_.size() < 3 || sampling_.replicas > 1) return least;
  const Observed& last = terms_.back();
  const Observed& before = terms_[terms_.size() - 2];
  const double fall = std::max(last.cost / before.cost, before.variance / last.variance);
  if (!(last.variance > 0 && fall > 1)) return least;
  return std::max(least, std::int64_t(double(count_of_last) / fall / max_lanes) * max_lanes);
}

// The new level brings the trials that it will ask for, if it turns out like a finer copy of the
// last one.
Effort Verdict::with_level(Effort effort) const {
  effort.counts.push_back(foreseen_count(effort.counts.back()));
  effort.halvings += sampling_.to_limit ? std::max(halvings_for_bias(), halvings_for_delay()) : 1;
  Evidence foreseen = evidence_;
  LevelEvidence& level = foreseen.levels.emplace_back(evidence_.levels.back());
  level.term.cost = std::ldexp(level.term.cost, 1 + effort.halvings - level.halvings);
  level.halvings = effort.halvings;
  const SpaceBias& space = bias_.value().space;
  const bool may_end = Bias::may_end(space.size / std::exp2(space.rate), tolerance_);
  for (const auto& [trial, count] : TimeBias(foreseen, tolerance_, may_end).wanted) {
    effort.trials.try_emplace(trial, std::min(count, sampling_.samples));
  }
  return effort;
}

// Steps that are added early make all later levels dearer, and many halvings at once give a level
// much variance at a high cost. So while the bias in space needs more levels anyway, the bias in
// time is only kept at half of it. A level then adds two halvings at most, or three if more than
// six are missing.
int Verdict::halvings_for_bias() const {
  const auto& [space, time] = bias_.value();
  const LevelEvidence& last = evidence_.levels.back();
  const int missing = time.sufficient_halvings - last.halvings;
  if (space.size <= tolerance_ || std::ssize(terms_) + 1 == most_levels_) return missing;
  const double last_change = last.in_space ? std::abs(last.in_space->mean) : 0;
  const double next_in_space = (std::isnan(space.size) ? last_change : space.size) / 2;
  const double to_keep_up = std::ceil(std::log2(time.size / (next_in_space / 2)));
  return int(std::fmax(std::fmin(to_keep_up, std::min(missing, missing > 6 ? 3 : 2)), 0));
}

// Long steps prolong the delay that epsilon gives extinction. Halving them is cheaper than a
// further level, as long as each halving takes a third of the delay away.
int Verdict::halvings_for_delay() const {
  const LevelEvidence& last = evidence_.levels.back();
  const auto delay = [&](int more) {
    return evidence_.worth_of_delay(last.epsilon / 2, last.halvings + more);
  };
  int more = 0;
  while (more < 2 && delay(more) > tolerance_ / 3 && 3 * delay(more + 1) < 2 * delay(more)) ++more;
  return more;
}

std::optional<Effort> Verdict::next() const {
  if (is_hopeless()) return std::nullopt;
  const Effort now = present();
  Effort next = now;
  const auto has_grown_to = [&](Counts counts) {
    return (next.counts = std::move(counts)) != now.counts;
  };
  const bool wants_samples = has_grown_to(for_sampling_error(allowed_variance()));
  if (!bias_) return wants_samples ? std::optional(next) : std::nullopt;

  for (const auto& [trial, count] : bias_->time.wanted) {
    next.trials[trial] = std::min(count, sampling_.samples);
  }
  if (next != now) return surely_needs_level() ? with_level(next) : next;
  if (has_grown_to(for_bias_in_space())) return next;

  // Any part of the error that still wants samples has reached -mc_samples. Once the tolerance is
  // out of reach, a level beyond the fourth is added only for a bias that is known to be large.
  const bool is_out_of_reach =
      std::isnan(sampling_error()) || !bias_->time.wanted.empty() || solver_shortfall();
  if (is_out_of_reach && terms_.size() >= 4 &&
      !(bias_->space.least > std::max(tolerance_, evidence_.solver_noise()))) {
    return std::nullopt;
  }
  if (needs_level()) {
    const bool has_room = std::ssize(terms_) < most_levels_;
    const double rest = tolerance_ * tolerance_ - std::pow(bias_->total(), 2);
    const bool prefers_samples =
        bias_->total() <= largest_share_of_bias * tolerance_ &&
        (!has_room || work_towards(terms_, rest, sampling_.replicas > 1) < work_of_levels(1));
    if (prefers_samples && has_grown_to(for_sampling_error(rest))) return next;
    if (has_room) return with_level(now);
  }
  if (sampling_.to_limit &&
      has_grown_to(with_cheap_samples(terms_, allowed_variance(), sampling_.samples))) {
    return next;
  }
  return std::nullopt;
}

/// Returns a forecast of the work of `more` further levels, each with its opening count.
double Verdict::work_of_levels(int more) const {
  const std::size_t last = terms_.size() - 1;
  const auto cost_per_step = [&](std::size_t l) {
    return std::ldexp(terms_[l].cost, -evidence_.levels[l].halvings);
  };
  const double cells = last > 1 ? std::max(cost_per_step(last) / cost_per_step(last - 1), 2.0) : 2;
  const auto samples = double(opening_count(sampling_, last + 1, evidence_.scale.is_random));
  double work = 0;
  for (int k = 1; k <= more; ++k) {
    const int halvings = sampling_.to_limit ? bias_.value().time.sufficient_halvings
                                            : evidence_.levels[last].halvings + k;
    work += samples * std::ldexp(cost_per_step(last) * std::pow(cells, k), halvings);
  }
  return work;
}

double Verdict::work_left() const {
  double work = work_towards(terms_, allowed_variance(), sampling_.replicas > 1);
  if (!bias_) return work;
  for (const auto& [trial, count] : bias_->time.wanted) {
    const auto seen = evidence_.trials.find(trial);
    if (seen == evidence_.trials.end()) continue;
    work += seen->second.change.cost * double(count - seen->second.change.samples);
  }
  if (!needs_level()) return work;
  const double allowed = std::sqrt(allowed_variance());
  const double excess = sampling_.to_limit
                            ? bias_->space.size / (allowed - share_for_time * tolerance_ / 2)
                            : bias_->total() / allowed;
  const double levels = std::fmax(std::ceil(std::log2(excess) / bias_->space.rate), 1);
  return work + work_of_levels(int(std::min<double>(levels, most_levels_ - std::ssize(terms_))));
}

}  // namespace stvf
