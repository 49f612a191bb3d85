// The verdict on made-up evidence, whose true errors are known.
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "estimators/rare_paths.hpp"
#include "estimators/verdict.hpp"
#include "fixtures.hpp"

namespace stvf::test {
namespace {

/// Normal samples, which have a kurtosis of 3.
Observed normal(double mean, double deviation, std::int64_t samples, double cost = 1) {
  return {.samples = samples,
          .mean = mean,
          .variance = deviation * deviation,
          .standard_error = deviation / std::sqrt(samples),
          .carriers = deviation > 0 ? double(samples) / 3 : 0,
          .largest_value = 1,
          .cost = cost,
          .size = std::hypot(mean, deviation)};
}

Evidence exact_levels(const std::vector<double>& changes, bool to_limit = true) {
  Evidence evidence{.levels = {{.term = normal(1, 0, 1)}},
                    .scale = {.is_random = false, .slope = 1},
                    .to_limit = to_limit};
  for (const double change : changes) {
    evidence.levels.push_back({.term = normal(change, 0, 1), .in_space = normal(change, 0, 1)});
  }
  return evidence;
}

double bias_of(const Evidence& evidence) { return SpaceBias(evidence, 1e-3).size; }

TEST(SpaceBiases, AreTheSumOfAllFurtherChanges) {
  EXPECT_NEAR(bias_of(exact_levels({0.4, 0.2, 0.1})), 0.1, 1e-9);
  EXPECT_NEAR(bias_of(exact_levels({-0.9, -0.3, -0.1}, false)), 0.05, 1e-9);
  const double ratio = std::exp2(0.4);
  EXPECT_NEAR(bias_of(exact_levels({ratio * ratio, ratio, 1})), 1 / (ratio - 1), 1e-9);
  // The last change is small by chance, and the order is at most 1.
  EXPECT_NEAR(bias_of(exact_levels({0.4, 0.2, 1e-9})), 0.1, 1e-9);
}

TEST(SpaceBiases, AreUnknownWithoutEvidence) {
  EXPECT_TRUE(std::isnan(bias_of(exact_levels({0.2, 0.1}))));
  EXPECT_TRUE(std::isnan(bias_of(exact_levels({1e-9, 2e-9, 4e-9}))));
  EXPECT_TRUE(std::isnan(bias_of(exact_levels({0.4, 0.01, 0.01, 0.02}))));
  const std::vector<std::function<void(Evidence&)>> flaws{
      [](Evidence& e) { e.levels[2].mesh.resolves_data = false; },
      [](Evidence& e) { e.levels[2].epsilon = 2; }};
  for (const auto& add_flaw : flaws) {
    Evidence evidence = exact_levels({4e-6, 2e-6, 1e-6});
    add_flaw(evidence);
    EXPECT_TRUE(std::isnan(bias_of(evidence)));
  }
}

TEST(SpaceBiases, CountAFeatureThatTheMeshesKeepMissing) {
  Evidence evidence = exact_levels({4e-6, 2e-6, 1e-6});
  for (LevelEvidence& level : evidence.levels) level.mesh.missed_share = 0.05;
  evidence.scale.magnitude = {2, Magnitude::Extent::volume};
  EXPECT_NEAR(bias_of(evidence), 0.05, 1e-5);
  evidence.scale.magnitude = {1, Magnitude::Extent::surface};
  EXPECT_TRUE(std::isnan(bias_of(evidence)));
}

TEST(RarePaths, AreWorthTheGrowthThatTheNoiseCanGive) {
  const Scale scale{.reach = 0.5, .magnitude = {2}, .sigma = 2, .final_time = 1};
  // The normal quantile of 1 - 1e-6 is 4.753424.
  EXPECT_NEAR(std::log(scale.worth(1e6) / 0.5), 2 * (2 * 4.753424 - 2), 1e-5);
  EXPECT_FALSE(can_rule_out_unseen_paths(scale, 0.1));
  // Long after a path could have been large, it still counts with its largest size.
  EXPECT_NEAR(std::log(Scale{.magnitude = {1}, .sigma = 1, .final_time = 100}.worth(1e6)),
              4.753424 * 4.753424 / 2, 1e-4);
}

TEST(RarePaths, NeedCarriersOrTheRuleOfThree) {
  Observed value = normal(0.5, 0.1, 64);
  EXPECT_TRUE(is_value_trusted(value, {}, 0.01));
  value.carriers = 2;
  EXPECT_FALSE(is_value_trusted(value, {}, 0.01));
  value.samples = 300;
  EXPECT_TRUE(is_value_trusted(value, {}, 0.01));
  Observed extinct = normal(1e-13, 1e-13, 64);
  extinct.largest_value = 1e-12;
  EXPECT_FALSE(is_value_trusted(extinct, {}, 0.01));
}

TEST(RarePaths, KeepAVarianceFromFallingTooFast) {
  std::vector changes{normal(0, 1, 1000), normal(0, 0, 16), normal(0, 0.01, 10000)};
  guard_variances(changes, 1, {}, 1e-3);
  EXPECT_DOUBLE_EQ(changes[1].standard_error, 0.5 / 4);
  EXPECT_DOUBLE_EQ(changes[2].variance, 1e-4);
}

TEST(RarePaths, AreExpectedInTheChangesInTimeOfAQuantityThatJumps) {
  const SamplingSettings sampling{.samples = 100'000, .tolerance = 0.01};
  const Observed none = normal(0, 0, 16);
  const Observed flips = normal(-0.03, 0.2, 1024);
  Evidence evidence{
      .levels = {{.term = normal(0.2, 0.4, 1 << 16)},
                 {.term = flips, .in_space = normal(0, 0, 1024), .in_time = flips, .halvings = 2},
                 {.term = none, .in_space = none, .in_time = none, .halvings = 4}},
      .scale = {.can_jump = true}};
  // Two halvings divide the variance 0.04 by 8 at most.
  const double seen = std::hypot(0.4 / 256, 0.2 / 32);
  EXPECT_NEAR(Verdict(evidence, sampling, 3).sampling_error(),
              std::hypot(seen, std::sqrt(0.005 / 16)), 1e-12);
  evidence.scale.can_jump = false;
  EXPECT_NEAR(Verdict(evidence, sampling, 3).sampling_error(), seen, 1e-12);
}

TEST(Allocations, ShareOutSamplesAtLeastCost) {
  const std::vector terms{normal(9, 1, 64, 1), normal(1, 0.5, 64, 4), normal(1, 0.25, 64, 16)};
  // sqrt(V/C) sum sqrt(V C)/0.01 is 300, 75 and 19; with 2% more, in whole batches.
  EXPECT_EQ(counts_towards(terms, 0.01, 1000, false), (Counts{312, 80, 64}));
  EXPECT_EQ(counts_towards(terms, 0.01, 100, false), (Counts{100, 80, 64}));
  // Sobol points double a level at a time, until halved standard errors would do.
  EXPECT_EQ(counts_towards(terms, 0.01, 1000, true), (Counts{128, 64, 64}));
  EXPECT_EQ(counts_towards(terms, 0.004, 1000, true), (Counts{256, 128, 64}));
  EXPECT_EQ(counts_towards(terms, 0.1, 1000, false), (Counts{64, 64, 64}));
  EXPECT_NEAR(work_towards(terms, 0.01, false), (306 - 64) + 4 * (76.5 - 64), 1e-9);
}

/// A value with the errors a 2^(-rate l) in space and b/(1 + steps/knee) in time, and no noise.
/// Far below the knee, halving the time step changes almost nothing.
struct Errors {
  double a, rate, b, knee;

  [[nodiscard]] double in_space(std::size_t level) const {
    return a * std::exp2(-rate * double(level));
  }
  [[nodiscard]] double in_time(int halvings) const { return b / (1 + std::exp2(halvings) / knee); }

  /// Follows the verdict to its end. Returns the true error, if the tolerance is claimed.
  [[nodiscard]] std::optional<double> error_at(double tolerance, int most_levels) const {
    const SamplingSettings sampling{
        .samples = 1000, .tolerance = tolerance, .levels = most_levels, .to_limit = true};
    Evidence evidence = exact_levels({});
    while (const std::optional<Effort> next = Verdict(evidence, sampling, most_levels).next()) {
      for (const auto& [trial, count] : next->trials) {
        const double change = in_time(trial.halvings + 1) - in_time(trial.halvings);
        evidence.trials[trial] = {normal(change, 0, count), std::abs(change)};
      }
      const std::size_t level = evidence.levels.size();
      if (next->counts.size() == level) continue;
      const Observed change = normal(in_space(level) - in_space(level - 1), 0, 1);
      evidence.levels.push_back({.term = change, .in_space = change, .halvings = next->halvings});
    }
    if (!Verdict(evidence, sampling, most_levels).shortfalls().empty()) return std::nullopt;
    return in_space(evidence.levels.size() - 1) + in_time(evidence.levels.back().halvings);
  }
};

TEST(Verdicts, AreTrueOnRandomModelsAndSayWhenTheLevelsRunOut) {
  std::mt19937 engine(3);
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, double(engine()) / std::mt19937::max());
  };
  for (int trial = 0; trial < 300; ++trial) {
    const Errors model{between(0.05, 1), between(0.5, 2), between(1e-4, 1), between(0.1, 500)};
    EXPECT_LE(model.error_at(0.01, 20).value_or(1), 0.0105)
        << model.a << " " << model.rate << " " << model.b << " " << model.knee;
    EXPECT_FALSE(model.error_at(1e-4, 4).has_value()) << trial;
  }
}

TEST(Verdicts, AskForSamplesTrialsAndALevelInOneRound) {
  const SamplingSettings sampling{.samples = 1'000'000, .tolerance = 1e-3, .levels = 9};
  Evidence evidence{.levels = {{.term = normal(1, 0.1, 64)}}, .scale = {.slope = 1}};
  for (const int level : {1, 2, 3}) {
    const Observed change = normal(0.4 / (1 << level), 0.1 / (1 << level), 64, 1 << 3 * level);
    evidence.levels.push_back({.term = change, .in_space = change, .halvings = level});
  }
  const Effort next = Verdict(evidence, sampling, 9).next().value();
  ASSERT_EQ(next.counts.size(), 5);
  EXPECT_GT(next.counts[0], 64);
  EXPECT_GT(next.counts[1], 64);
  EXPECT_FALSE(next.trials.empty());
}

TEST(Verdicts, GiveUpOnAHeavyTailAndNameALooseSolver) {
  const SamplingSettings sampling{.samples = 1'000'000'000, .tolerance = 0.1};
  Evidence evidence{.levels = {{.term = normal(1, 1, 4096)}},
                    .scale = {.magnitude = {2}, .sigma = 2}};
  const auto reason = [&] { return Verdict(evidence, sampling, 1).shortfalls().at(0).reason; };
  evidence.solver_tolerance = 0.2;
  EXPECT_EQ(reason(), "the solver may leave an error of 0.2");
  evidence.levels[0].term.carriers = 2;
  EXPECT_EQ(Verdict(evidence, sampling, 1).next().value().counts, Counts{8192});
  evidence.levels[0].term.samples = 1 << 18;
  EXPECT_FALSE(Verdict(evidence, sampling, 1).next().has_value());
  EXPECT_NE(reason().find("rare paths carry the mean"), std::string::npos);
}

}  // namespace
}  // namespace stvf::test
