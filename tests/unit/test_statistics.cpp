#include <mpi.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "fixtures.hpp"
#include "sampling/dispatcher.hpp"
#include "statistics/distribution.hpp"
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
  EXPECT_TRUE(std::isnan(tally.estimate(column(0), 1).standard_error));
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

TEST(Layouts, ChargeEachLeaderForItsCheckpoints) {
  LayoutRequest request{
      .ranks = 8, .samples = 999, .mesh = {2e4, 1e4}, .nodes = {{9e9, {0, 1, 2, 3, 4, 5, 6, 7}}}};
  request.footprint = [](int, int) { return Footprint{.each_rank = 1e8, .leader = 2e9}; };
  EXPECT_EQ(choose_layout(request).group_size, 2);
}

TEST(BatchLists, HoldEachMissingSampleOnceInItsOwnBatch) {
  std::mt19937 engine(2);
  for (int trial = 0; trial < 500; ++trial) {
    const auto first = std::int64_t(engine() % 20);
    const auto end = first + std::int64_t(engine() % 40);
    std::vector<std::int64_t> done;
    std::vector<std::int64_t> missing;
    for (std::int64_t k = first; k < end + 5; ++k) {
      if (engine() % 4 == 0) {
        done.push_back(k);
      } else if (k < end) {
        missing.push_back(k);
      }
    }
    const BatchList list(first, end, done, 8);
    std::vector<std::int64_t> listed;
    for (std::int64_t index = 0; index < list.batches(); ++index) {
      const std::vector<std::int64_t> batch = list[index];
      EXPECT_EQ(batch.front() / 8, batch.back() / 8);
      listed.insert(listed.end(), batch.begin(), batch.end());
    }
    EXPECT_EQ(listed, missing);
  }
}

Node node(double memory, int first_rank, int end) {
  Node result{memory, std::vector<int>(end - first_rank)};
  std::iota(result.ranks.begin(), result.ranks.end(), first_rank);
  return result;
}

LayoutRequest on_64_ranks(std::int64_t samples, double vertices) {
  return {.ranks = 64,
          .samples = samples,
          .mesh = {2 * vertices, vertices},
          .nodes = {node(64e9, 0, 32), node(64e9, 32, 64)},
          .footprint = [=](int size, int lanes) {
            return Footprint{vertices * (lanes == 1 ? 1000 : 2000) / size};
          }};
}

TEST(Layouts, UseTheMachine) {
  for (const double vertices : {1e3, 1e6}) {
    EXPECT_EQ(choose_layout(on_64_ranks(1, vertices)).group_size, 64);
    const Layout layout = choose_layout(on_64_ranks(64, vertices));
    EXPECT_LE(layout.groups * layout.lanes, 64);
  }
  const Layout many = choose_layout(on_64_ranks(10000, 1e4));
  EXPECT_EQ(many.groups, 64);
  EXPECT_EQ(many.lanes, 8);
}

TEST(Layouts, ChargeTheRootsMemoryToTheNodeThatItIsOn) {
  LayoutRequest request = on_64_ranks(1000, 1e4);
  request.footprint = [](int, int) { return Footprint{.each_rank = 1e9, .root = 10e9}; };
  const auto refusal = [&] {
    return refusal_of([&] { static_cast<void>(choose_layout(request)); });
  };
  request.nodes = {node(8e9, 0, 2), node(500e9, 2, 64)};
  EXPECT_NE(refusal().find("12 GB of memory on a node, which has 8 GB"), std::string::npos);
  request.nodes = {node(64e9, 0, 2), node(64e9, 2, 64)};
  EXPECT_EQ(refusal(), "");
}

TEST(Dispatchers, AskForTheNextBatchAheadAndHandOutEachOnce) {
  const Team team(Comm::world(), 1);
  const int groups = team.peers.size();
  Dispatcher dispatcher(team, true);
  ASSERT_EQ(dispatcher.is_dynamic(), groups > 1);
  for (const int batches : {100, 0, 1, 7, 100}) {
    dispatcher.start(batches);
    std::vector<double> runs(batches);
    std::int64_t index = dispatcher.next();
    // One group after the other takes all that it can get.
    for (int turn = 0; turn < groups; ++turn) {
      MPI_Barrier(team.world.get());
      for (; turn == team.peers.rank() && index < batches; index = dispatcher.next()) ++runs[index];
    }
    if (batches == 100 && !team.peers.is_root()) {
      EXPECT_EQ(std::count(runs.begin(), runs.end(), 1), 2);  // the first, and the one booked ahead
    }
    team.world.sum_each(runs);
    EXPECT_EQ(runs, std::vector(batches, 1.0));
  }
}

TEST(Layouts, FitTheMemoryAndTheIndexRange) {
  EXPECT_LE(choose_layout(on_64_ranks(10000, 1e7)).bytes_per_rank, 2e9);
  EXPECT_NE(
      refusal_of([] { static_cast<void>(choose_layout(on_64_ranks(8, 2e8))); }).find("memory"),
      std::string::npos);
  LayoutRequest huge = on_64_ranks(10000, 3e8);
  huge.nodes = {node(1e14, 0, 64)};
  if (has_64_bit_indices) {
    EXPECT_EQ(choose_layout(huge).lanes, 8);
    return;
  }
  EXPECT_EQ(choose_layout(huge).lanes, 1);
  huge.lanes = 8;
  EXPECT_NE(refusal_of([&] { static_cast<void>(choose_layout(huge)); }).find("index range"),
            std::string::npos);
}

}  // namespace
}  // namespace stvf::test
