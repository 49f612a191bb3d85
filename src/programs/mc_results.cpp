#include "programs/mc_results.hpp"

#include <fmt/format.h>

#include <cmath>
#include <cstddef>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "base/console.hpp"
#include "base/text.hpp"
#include "estimators/rare_paths.hpp"
#include "estimators/survey.hpp"
#include "estimators/telescoping.hpp"
#include "formats/table.hpp"

namespace stvf {
namespace {

/// The slope of the logarithm of something over the levels above 0; unknown for fewer than two.
double growth_over_levels(const Evidence& evidence, double Observed::*member) {
  std::vector<double> logarithms;
  for (std::size_t l = 1; l < evidence.levels.size(); ++l) {
    logarithms.push_back(std::log2(std::abs(evidence.levels[l].term.*member)));
  }
  return fitted_slope(logarithms);
}

class Results {
 public:
  Results(const Job& job, const Quantities& quantities, const Levels& levels, const Rounds& rounds)
      : problem_(job.problem()),
        sampling_(job.settings().sampling),
        quantities_(quantities),
        levels_(levels),
        sums_(quantities, levels),
        effort_(levels.covering(rounds.done)),
        is_complete_(rounds.is_complete) {
    if (levels.used() == 0) return;
    target_ = evidence(quantities.target());
    if (sampling_.tolerance) verdict_.emplace(*target_, sampling_, levels.most());
  }

  [[nodiscard]] Json report() const {
    Json results{{"quantities", final_values()}};
    if (sampling_.levels > 1) add_levels(results);
    if (sampling_.tolerance) add_verdict(results);
    return results;
  }

 private:
  [[nodiscard]] Evidence evidence(const PathValue& value) const {
    return evidence_on(value, effort_, problem_, quantities_, levels_);
  }

  /// Every value is judged as the target is, with a tolerance in proportion to its size.
  [[nodiscard]] double bias_of(const PathValue& value, const Evidence& own) const {
    if (verdict_ && &value == &quantities_.target()) return verdict_->bias();
    const double relative = verdict_ ? sampling_.tolerance.value() / target_.value().scale.natural
                                     : own.solver_tolerance;
    return Bias(own, relative * own.scale.natural).total();
  }

  /// With a tolerance, a value that is not random gets one sample, which is its mean.
  [[nodiscard]] Estimate estimate_of(const PathValue& value, const Estimate& sampled) const {
    const bool is_exact = verdict_ && !quantities_.is_random(value);
    return is_exact ? Estimate{.mean = sampled.mean} : sampled;
  }

  void add_distribution(const PathValue& value, Json& entry) const {
    const std::optional<Distribution> distribution = sums_.distribution(value);
    if (!distribution) return;
    for (const double p : {0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975}) {
      entry["quantiles"][fmt::format("{}", p)] = distribution->quantile(p);
    }
    const std::size_t last = levels_.used() - 1;
    const auto [edges, probabilities] = distribution->histogram(
        last > 0 ? double(levels_[last].total().count()) : double(distribution->atoms()));
    entry["histogram"] = {{"edges", edges}, {"probabilities", probabilities}};
  }

  [[nodiscard]] Json final_values() const {
    Json all;
    const bool has_bias = sampling_.levels > 1;
    std::vector<std::vector<std::string>> table{
        {"at T", "mean", "std error", "95% within", "variance"}};
    if (has_bias) table[0].emplace_back("bias");
    std::vector<std::string> doubtful;
    for (const PathValue& value : quantities_.values()) {
      const Estimate estimate = estimate_of(value, sums_.of(value));
      Json& entry = all[value.name] = json_of(estimate);
      if (!target_) continue;
      add_distribution(value, entry);
      table.push_back({value.name, rounded(estimate.mean, 8), rounded(estimate.standard_error, 2),
                       rounded(estimate.half_width(), 2), rounded(estimate.variance, 4)});
      const Evidence own = evidence(value);
      if (is_carried_by_few(own)) doubtful.push_back(value.name);
      if (!has_bias) continue;
      entry["bias"] = bias_of(value, own);
      table.back().push_back(size_or_unknown(entry["bias"]));
    }
    if (!target_) return all;
    say(aligned(table));
    add_extinction(all);
    if (!doubtful.empty()) {
      say(fmt::format(
          "note: a few samples carry the mean of {}, so the true error may be far above the error "
          "bar; take more samples\n",
          join(doubtful, ", ")));
    }
    for (const std::string& name : doubtful) all[name]["carried_by_few"] = true;
    return all;
  }

  void add_extinction(Json& all) const {
    const auto [share, time, value, linearised] = sums_.extinction();
    const bool is_target = quantities_.target().name == "extinction_time";
    if (share > 0 || is_target) all["extinction_time"]["fraction"] = share;
    if (!(share > 0)) return;
    std::string line = fmt::format("  {:.3g}% of the paths are extinct, on average at t = {:.4g}",
                                   100 * share, time.mean);
    Json entry = json_of(estimate_of(value, time));
    entry["fraction"] = share;
    add_distribution(value, entry);
    if (sampling_.levels > 1) {
      entry["bias"] = bias_of(linearised, evidence(linearised));
      line += fmt::format(" (bias {})", size_or_unknown(entry["bias"]));
    }
    if (!is_target) all["extinction_time"] = entry;
    say(line + "\n");
    if (levels_[0].total().has_format_1_samples) {
      say("note: the samples of release 1.0.0 count a path as extinct even if it grew again, as "
          "from x0 = 0\n");
    }
  }

  [[nodiscard]] Json level_entry(std::size_t l) const {
    const LevelEvidence& level = target_.value().levels[l];
    const Paths& paths = levels_[l].ensemble()[0];
    const Tally& tally = levels_[l].total();
    const Estimate term = tally.estimate(quantities_.term(l, quantities_.target()));
    const Estimate fine = tally.estimate(quantities_.target().of_path);
    Json entry{{"samples", tally.count()},
               {"mean", term.mean},
               {"variance", verdict_ ? level.term.variance : term.variance},
               {"stderr", verdict_ ? level.term.standard_error : term.standard_error},
               {"cost", level.term.cost},
               {"kurtosis", level.term.kurtosis()},
               {"check", level.check},
               {"fine_mean", fine.mean},
               {"fine_variance", fine.variance},
               {"mesh", json_of(paths.space().facts())},
               {"layout", layout_of(levels_[l])},
               {"steps", paths.model().steps},
               {"epsilon", paths.model().epsilon}};
    if (level.in_space && sampling_.to_limit) entry["mean_in_space"] = level.in_space->mean;
    if (level.in_time) entry["mean_in_time"] = level.in_time->mean;
    return entry;
  }

  void add_levels(Json& results) const {
    results["levels"] = Json::array();
    if (!target_) return;
    std::vector<std::vector<std::string>> table{{"level", "samples", "mean", "variance", "cost",
                                                 "kurtosis", "check", "vertices", "steps",
                                                 "epsilon"}};
    double work = 0;
    for (std::size_t l = 0; l < target_->levels.size(); ++l) {
      const Json& entry = results["levels"].emplace_back(level_entry(l));
      work += double(entry["cost"]) * double(entry["samples"]);
      table.push_back({std::to_string(l), entry["samples"].dump(), rounded(entry["mean"], 5),
                       rounded(entry["variance"], 3), rounded(entry["cost"], 3),
                       rounded(entry["kurtosis"], 3), rounded(entry["check"], 2),
                       entry["mesh"]["vertices"].dump(), entry["steps"].dump(),
                       rounded(entry["epsilon"], 3)});
    }
    const Json& last = results["levels"].back();
    const Estimate target = sums_.of(quantities_.target());
    const double alpha = -growth_over_levels(*target_, &Observed::mean);
    const double beta = -growth_over_levels(*target_, &Observed::variance);
    const double gamma = growth_over_levels(*target_, &Observed::cost);
    const double bias = bias_of(quantities_.target(), *target_);
    const double saving = target.variance / std::pow(target.standard_error, 2) *
                          double(last["mesh"]["cells"]) * double(last["steps"]) / work;
    results["multilevel"] = {
        {"alpha", alpha}, {"beta", beta}, {"gamma", gamma}, {"bias", bias}, {"saving", saving}};
    say(
        fmt::format("Changes of {} from level to level; the cost is cells times steps:\n{}"
                    "  alpha = {}, beta = {}, gamma = {}; estimated bias {}\n",
                    quantities_.target().name, aligned(table), rounded(alpha, 3), rounded(beta, 3),
                    rounded(gamma, 3), size_or_unknown(bias)));
    if (std::isfinite(saving)) {
      say(fmt::format("  plain Monte Carlo on the last level would take {} times the work\n",
                      rounded(saving, 3)));
    }
    if (verdict_) results["trials"] = trial_entries(*target_);
  }

  [[nodiscard]] static Json trial_entries(const Evidence& evidence) {
    Json entries = Json::array();
    for (const auto& [trial, seen] : evidence.trials) {
      entries.push_back({{"level", trial.mesh},
                         {"steps", doubled(evidence.first_steps, trial.halvings + 1)},
                         {"samples", seen.change.samples},
                         {"mean", seen.change.mean},
                         {"variance", seen.change.variance},
                         {"stderr", seen.change.standard_error},
                         {"cost", seen.change.cost}});
    }
    return entries;
  }

  void add_verdict(Json& results) const {
    const std::vector<Shortfall> shortfalls =
        verdict_ ? verdict_->shortfalls(is_complete_) : std::vector{Verdict::stopped()};
    results["tolerance_met"] = shortfalls.empty();
    Json& entry =
        results["verdict"] = {{"sampling_error", verdict_ ? verdict_->sampling_error() : unknown}};
    if (sampling_.levels > 1) {
      entry["bias_in_space"] = verdict_ ? verdict_->bias_in_space() : unknown;
      entry["bias_in_time"] = verdict_ ? verdict_->bias_in_time() : unknown;
    }
    entry["shortfalls"] = Json::array();
    for (const auto& [reason, remedy] : shortfalls) {
      entry["shortfalls"].push_back({{"reason", reason}, {"remedy", remedy}});
    }
    if (verdict_) say(verdict_->text(is_complete_));
  }

  const Problem& problem_;
  const SamplingSettings& sampling_;
  const Quantities& quantities_;
  const Levels& levels_;
  Telescoping sums_;
  Effort effort_;
  bool is_complete_;
  std::optional<Evidence> target_;  // once there is a sample
  std::optional<Verdict> verdict_;  // with a tolerance, too
};

}  // namespace

Json report_results(const Job& job, const Quantities& quantities, const Levels& levels,
                    const Rounds& rounds) {
  return Results(job, quantities, levels, rounds).report();
}

}  // namespace stvf
