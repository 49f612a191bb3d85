#include <array>
#include <cmath>
#include <numeric>
#include <random>
#include <stdexcept>
#include <vector>

#include "fixtures.hpp"
#include "statistics/distribution.hpp"
#include "statistics/running_estimate.hpp"
#include "statistics/tally.hpp"

namespace stvf::test {
namespace {

TEST(Moments, MergeInAnyPiecesWithoutLosingDigits) {
  std::mt19937 engine(1);
  for (int trial = 0; trial < 100; ++trial) {
    std::vector<Moments> pieces(1 + engine() % 20);
    const int count = 2 + int(engine() % 50);
    for (int k = 0; k < count; ++k) pieces[engine() % pieces.size()].add(std::array{1e8 + k});
    Moments all;
    for (const Moments& piece : pieces) all.merge(piece);
    EXPECT_NEAR(all.mean[0], 1e8 + (count - 1) / 2.0, 1e-6);
    EXPECT_NEAR(all.variance(0), count * (count + 1) / 12.0, 1e-5);
  }
}

TEST(Estimates, TakeTheErrorBarOfReplicasFromTheirMeans) {
  Tally tally(3);
  tally.add({{0, 1, 2, 3, 4, 5},
             {{0}, {10}, {20}, {2}, {-6}, {-14}},
             std::vector(6, std::vector<double>{}),
             {}});
  const Estimate estimate = tally.estimate(column(0));  // the means are 1, 2 and 3
  EXPECT_DOUBLE_EQ(estimate.mean, 2);
  EXPECT_NEAR(estimate.standard_error, 1 / std::sqrt(3), 1e-14);
  EXPECT_NEAR(estimate.half_width() / estimate.standard_error, 4.3027, 1e-4);  // t with 2 degrees
  RunningEstimate one_replica(3);
  one_replica.add(0, 1);
  EXPECT_TRUE(std::isnan(one_replica.estimate().standard_error));
}

TEST(Distributions, TelescopeWithNegativeWeights) {
  // The coarse values 1 and 2 cancel, which leaves 3 and 4.
  const Distribution distribution({{1, 0.5}, {2, 0.5}, {3, 0.5}, {1, -0.5}, {4, 0.5}, {2, -0.5}});
  EXPECT_EQ(distribution.quantile(0.25), 3);
  EXPECT_EQ(distribution.quantile(0.75), 4);
  EXPECT_EQ(distribution.histogram(6).probabilities, (std::vector{0.0, 0.0, 0.5, 0.5}));
}

TEST(Distributions, GiveTheTailQuantilesWhereLevelsAlmostCancel) {
  std::vector<Distribution::Atom> atoms;
  for (int k = 1; k <= 1000; ++k) atoms.push_back({double(k), 1e-3});
  EXPECT_EQ(Distribution(atoms).quantile(0.025), 25);
  EXPECT_EQ(Distribution(atoms).quantile(0.975), 975);
  for (int k = 0; k < 20; ++k) {  // each pair lifts F by 0.05, over a stretch of 1e-6
    atoms.push_back({50 * k + 0.5, 0.05});
    atoms.push_back({50 * k + 0.500001, -0.05});
  }
  EXPECT_NEAR(Distribution(atoms).quantile(0.025), 25, 1e-5);
  EXPECT_NEAR(Distribution(atoms).quantile(0.975), 975, 1e-5);
}

TEST(Moments, DoNotMergeAcrossSizes) {
  Moments two{1, {1, 2}, {0, 0}};
  EXPECT_THROW(two.merge({1, {1}, {0}}), std::logic_error);
  EXPECT_THROW(two.add(std::array{1.0}), std::logic_error);
}

TEST(Estimates, AddByWelchAndSatterthwaite) {
  Estimate sum{1, 10, 3, 9};
  sum += {2, 20, 4, 4};
  EXPECT_DOUBLE_EQ(sum.mean, 3);
  EXPECT_DOUBLE_EQ(sum.variance, 30);
  EXPECT_DOUBLE_EQ(sum.standard_error, 5);
  EXPECT_NEAR(sum.freedom, 625 / (81.0 / 9 + 256.0 / 4), 1e-12);
  sum += {1, 0, 0, 0};  // an exact term changes no error bar
  EXPECT_NEAR(sum.freedom, 625.0 / 73, 1e-12);
}

TEST(Carriers, AreCountedSampleBySampleAtAnyScale) {
  std::mt19937 engine(6);
  for (const double scale : {1e-150, 1.0, 1e150}) {
    std::vector<double> values(200);
    for (double& value : values) value = std::pow(double(engine()) / std::mt19937::max(), 9);
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / 200;
    Carriers carriers;
    double second = 0;
    double fourth = 0;
    for (const double value : values) {
      carriers.add(scale * (value + 100));
      second += std::pow(value - mean, 2);
      fourth += std::pow(value - mean, 4);
    }
    EXPECT_NEAR(carriers.count(), second * second / fourth, 1e-8);
  }
  Carriers alike;
  for (int k = 0; k < 9; ++k) alike.add(0.1);
  EXPECT_EQ(alike.count(), 0);
}

}  // namespace
}  // namespace stvf::test
