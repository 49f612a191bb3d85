// The layouts of a round, and the dealing of its batches.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "fixtures.hpp"
#include "parallel/farm.hpp"
#include "sampling/batch_list.hpp"
#include "sampling/dealer.hpp"
#include "sampling/layout.hpp"

namespace stvf::test {
namespace {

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
    const BatchList list(gaps_in({first, end}, done), 8);
    std::vector<std::int64_t> listed;
    for (std::int64_t index = 0; index < list.batches(); ++index) {
      const std::vector<std::int64_t> batch = list[index];
      EXPECT_EQ(batch.front() / 8, batch.back() / 8);
      listed.insert(listed.end(), batch.begin(), batch.end());
    }
    EXPECT_EQ(listed, missing);
    EXPECT_EQ(list.samples(), std::ssize(missing));
  }
}

/// Returns the tasks of all groups, as they are when every request has been answered.
std::vector<Task> all_tasks(Dealer& dealer, int ranks) {
  std::vector<Task> tasks;
  for (const int size : dealer.group_sizes()) {
    for (int leader = 0; leader < ranks; leader += size) {
      const std::vector<Task> first = dealer.first_tasks(leader, size);
      EXPECT_EQ(dealer.first_tasks(leader + size - 1, size).size(), first.size());
      tasks.insert(tasks.end(), first.begin(), first.end());
    }
    if (!dealer.takes_requests(size)) continue;
    while (const std::optional<Task> task = dealer.next(size)) tasks.push_back(*task);
  }
  return tasks;
}

TEST(Dealers, HandOutEachBatchOnce) {
  std::mt19937 engine(4);
  for (int trial = 0; trial < 300; ++trial) {
    const int ranks = 12 << engine() % 3;
    std::vector<Stock> stocks(1 + engine() % 5);
    std::vector<std::vector<int>> runs;
    for (Stock& stock : stocks) {
      stock = {std::array{1, 3, 6, 12}.at(engine() % 4),
               std::int64_t(engine() % (1U << engine() % 10)), 1e-4 * (1 << engine() % 14)};
      runs.emplace_back(stock.batches);
    }
    Dealer dealer(stocks, ranks, trial % 2 == 0);
    for (const auto& [term, first, count, stride] : all_tasks(dealer, ranks)) {
      for (std::int64_t k = 0; k < count; ++k) ++runs.at(term).at(first + k * stride);
    }
    for (const std::vector<int>& of_term : runs) EXPECT_EQ(of_term, std::vector(of_term.size(), 1));
    EXPECT_GE(dealer.seconds() * ranks, dealer.work() * (1 - 1e-12));
  }
}

TEST(Dealers, FillTheGapsBesideDearBatchesWithCheapOnes) {
  // Two groups of four work for 1 s, and the other eight ranks share 8 s of small batches.
  const Dealer dealer({{1, 800, 0.01}, {4, 2, 1}}, 16, true);
  EXPECT_NEAR(dealer.seconds(), 1, 0.05);
  EXPECT_EQ(dealer.busy_ranks(), 16);
  EXPECT_EQ(Dealer({{1, 3, 0.01}, {4, 2, 1}}, 16, true).busy_ranks(), 11);
}

TEST(Dealers, GiveTheBatchesInTurnIfTheScheduleIsStatic) {
  const Dealer dealer({{2, 7, 1}}, 6, false);
  EXPECT_FALSE(dealer.takes_requests(2));
  const Task second = dealer.first_tasks(2, 2).at(0);
  EXPECT_EQ((std::array{second.first, second.count, second.stride}),
            (std::array<std::int64_t, 3>{1, 2, 3}));
}

Node node(double memory, int first_rank, int end) {
  Node result{memory, std::vector<int>(end - first_rank)};
  std::iota(result.ranks.begin(), result.ranks.end(), first_rank);
  return result;
}

Machine two_nodes_of_32() { return {64, {node(64e9, 0, 32), node(64e9, 32, 64)}}; }

LayoutRequest term_of(std::int64_t samples, double vertices, int steps = 100) {
  return {.samples = samples,
          .paths = {{{2 * vertices, vertices}, steps}},
          .footprint = [=](Layout layout) {
            return Footprint{layout.group_size,
                             {vertices * (layout.lanes == 1 ? 1000 : 2000) / layout.group_size}};
          }};
}

RoundLayout alone(const Machine& machine, const LayoutRequest& request) {
  return choose_layouts(machine, std::array{request});
}

TEST(Layouts, UseGroupsOnlyWhereBatchesAreFewAndLarge) {
  const Machine machine = two_nodes_of_32();
  EXPECT_EQ(alone(machine, term_of(1, 1e6)).terms[0], (Layout{64, 1}));
  EXPECT_EQ(alone(machine, term_of(64, 1e6)).terms[0], (Layout{8, 8}));
  EXPECT_EQ(alone(machine, term_of(10000, 1e4)).terms[0], (Layout{1, 8}));
  EXPECT_EQ(alone(machine, term_of(1, 100)).terms[0], (Layout{1, 1}));
}

TEST(Layouts, FollowFromTheCountsOfAllTerms) {
  const Machine machine = two_nodes_of_32();
  const LayoutRequest fine = term_of(16, 1e5);
  const auto beside = [&](std::int64_t coarse_samples) {
    const RoundLayout round =
        choose_layouts(machine, std::array{term_of(coarse_samples, 1e3), fine});
    EXPECT_EQ(round.terms[0], (Layout{1, 8}));
    return round.terms[1];
  };
  // Where the coarse level keeps all ranks busy for long, the fine one has no reason to hurry.
  EXPECT_EQ(beside(1'000'000), (Layout{1, 8}));
  EXPECT_GE(beside(1000).group_size, 8);
}

TEST(Layouts, ObeyTheOptionsAndNestOnAnyNumberOfRanks) {
  std::mt19937 engine(5);
  for (int trial = 0; trial < 200; ++trial) {
    const auto ranks = int(1 + engine() % 64);
    const Machine machine{ranks, {node(1e12, 0, ranks)}, trial % 4 == 0 ? ranks : 0, trial % 3 > 0};
    std::vector<LayoutRequest> terms;
    for (int level = 0; level < 5; ++level) {
      terms.push_back(term_of(1 + engine() % (4096U >> 2 * level), 100 << 3 * level, 4 << level));
      terms.back().lanes = std::array{0, 0, 1, 8}.at(engine() % 4);
    }
    const std::vector<Layout> layouts = choose_layouts(machine, terms).terms;
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const int size = layouts[k].group_size;
      EXPECT_TRUE(terms[k].lanes == 0 || layouts[k].lanes == terms[k].lanes);
      EXPECT_TRUE(machine.group_size == 0 ? ranks % size == 0 : size == machine.group_size);
      for (const Layout& other : layouts) {
        EXPECT_EQ(std::max(size, other.group_size) % std::min(size, other.group_size), 0);
      }
    }
  }
}

TEST(Layouts, ChargeEachLeaderForItsCheckpoints) {
  LayoutRequest request = term_of(999, 1e4);
  request.footprint = [](Layout layout) {
    return Footprint{layout.group_size, {.each_rank = 1e8, .leader = 2e9}};
  };
  EXPECT_EQ(alone({8, {node(9e9, 0, 8)}}, request).terms[0].group_size, 2);
}

TEST(Layouts, ChargeTheRootsMemoryToTheNodeThatItIsOn) {
  LayoutRequest request = term_of(1000, 1e4);
  request.footprint = [](Layout layout) {
    return Footprint{layout.group_size, {.each_rank = 1e9, .root = 10e9}};
  };
  const MemoryLoad load = alone({64, {node(8e9, 0, 2), node(500e9, 2, 64)}}, request).memory;
  EXPECT_EQ((std::array{load.needed, load.available}), (std::array{12e9, 8e9}));
  EXPECT_TRUE(alone({64, {node(64e9, 0, 2), node(64e9, 2, 64)}}, request).memory.fits());
}

TEST(Layouts, FitAllTermsIntoTheMemoryTogether) {
  const Machine machine = two_nodes_of_32();
  const LayoutRequest term = term_of(10000, 8e5);  // It takes 1.6 of a rank's 2 GB.
  EXPECT_EQ(alone(machine, term).terms[0], (Layout{1, 8}));
  const MemoryLoad three = choose_layouts(machine, std::array{term, term, term}).memory;
  EXPECT_TRUE(three.fits());
  EXPECT_GT(three.on_root, 1e9);
  EXPECT_FALSE(alone(machine, term_of(8, 2e8)).memory.fits());
}

TEST(Layouts, KeepToTheIndexRange) {
  const Machine machine{64, {node(1e14, 0, 64)}};
  LayoutRequest huge = term_of(10000, 3e8);
  EXPECT_EQ(alone(machine, huge).terms[0].lanes, has_64_bit_indices ? 8 : 1);
  huge.lanes = 8;
  const std::string refusal = refusal_of([&] { static_cast<void>(alone(machine, huge)); });
  EXPECT_EQ(refusal.find("index range") == std::string::npos, has_64_bit_indices);
}

TEST(Farms, ShareTheWorkAndKeepItsOrder) {
  const Comm world = Comm::world();
  for (const int count : {0, 1, 7}) {
    std::vector<std::int64_t> squares;
    int own_pieces = 0;
    farm_out(
        world, world.is_root() ? count : -1, [](std::int64_t k) { return k + 1; },
        [&](std::int64_t k) { return ++own_pieces, k * k; },
        [&](std::int64_t square) { squares.push_back(square); });
    std::vector<std::int64_t> expected{1, 4, 9, 16, 25, 36, 49};
    expected.resize(world.is_root() ? count : 0);
    EXPECT_EQ(squares, expected);
    EXPECT_EQ(world.max(own_pieces), (count + world.size() - 1) / world.size());
  }
}

}  // namespace
}  // namespace stvf::test
