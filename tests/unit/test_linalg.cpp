// The parts of the linear solvers, each on a small matrix and with no mesh.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <random>
#include <utility>
#include <vector>

#include "fixtures.hpp"
#include "linalg/aggregation_multigrid.hpp"
#include "linalg/chain_solver.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/dense_solver.hpp"
#include "linalg/pairwise_transfer.hpp"
#include "linalg/smoothers.hpp"

namespace stvf::test {
namespace {

using Vector = std::vector<double>;

/// A chain of rows with the weight w on each edge, and row sums of 1.
struct Chain {
  Chain(int rows, double w, bool is_ring = false) {
    std::vector<std::array<int, 2>> edges;
    if (is_ring) edges.push_back({0, rows - 1});
    for (int i = 1; i < rows; ++i) edges.push_back({i - 1, i});
    sparsity = Sparsity(rows, Halo(), edges);
    values = Simd{}.solver_array(sparsity.slots());
    std::fill_n(as<double>(values), sparsity.edges(), w);
    std::fill_n(as<double>(values) + sparsity.edges(), rows, 1);
  }
  [[nodiscard]] Matrix matrix() const { return {sparsity, values, Simd{}}; }

  Sparsity sparsity;
  SolverArray values;
};

template <class Array>
Array array_of(const Vector& numbers) {
  Array array((numbers.size() + 1) * sizeof(double));  // see Matrix::fit
  std::copy(numbers.begin(), numbers.end(), as<double>(array));
  return array;
}
const auto additive = array_of<Additive<SolverArray>>;
const auto consistent = array_of<Consistent<SolverArray>>;

Vector numbers_of(const SolverArray& array) {
  return {as<double>(array), as<double>(array) + array.size() / sizeof(double) - 1};
}

void expect_near(const SolverArray& array, const Vector& expected, double tolerance = 1e-14) {
  const Vector numbers = numbers_of(array);
  ASSERT_EQ(numbers.size(), expected.size());
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    EXPECT_NEAR(numbers[i], expected[i], tolerance) << i;
  }
}

TEST(Smoothers, SweepForwardAndBackwardAroundACorrection) {
  const Chain chain(3, 1);  // with the diagonal 2, 3, 2
  Aggregates aggregates(Simd{});
  aggregates.merge(chain.matrix(), {0, 1, 1}, 2, Halo());
  GaussSeidel smoother(chain.matrix());
  smoother.update();
  auto x = consistent({9, 9, 9});
  auto coarse_b = additive({9, 9});
  smoother.presmooth(additive({2, 5, 4}), aggregates, x, coarse_b);
  expect_near(x, {1, 2, 3});
  expect_near(coarse_b, {2, 3});
  smoother.postsmooth(additive({2, 5, 4}), aggregates, consistent({2, 4}), x);  // from 3, 6, 7
  expect_near(x, {1 + 13.0 / 6, 13.0 / 3, 5});
}

TEST(ChainSolvers, AreExactAtAnyStiffness) {
  for (const double w : {1.0, 1e20}) {
    const Chain chain(3, w);
    ChainSolver solver(chain.matrix());
    solver.update({});
    auto x = consistent({0, 0, 0});
    solver.apply(additive({0, 2, 4}), x);
    expect_near(x, w == 1 ? Vector{1, 2, 3} : Vector{2, 2, 2});
  }
}

TEST(DenseSolvers, AreExactAtAnyStiffness) {
  for (const double w : {1.0, 1e20}) {
    const Chain ring(3, w, true);
    DenseSolver solver(ring.matrix());
    solver.update({});
    auto x = consistent({0, 0, 0});
    solver.apply(additive({-2, 2, 6}), x);
    expect_near(x, w == 1 ? Vector{1, 2, 3} : Vector{2, 2, 2});
  }
}

TEST(Aggregates, AddWeightsAndTurnEdgesToLeftOutRowsIntoRowSums) {
  const Chain ring(5, 8, true);
  Aggregates aggregates(Simd{});
  aggregates.merge(ring.matrix(), {0, 0, 1, 2, 1}, 2, Halo());
  expect_near(aggregates.coarse_matrix().values, {16, 2, 2 + 16});
}

TEST(Transfers, CutWhereAnyLaneIsWeak) {
  Chain chain(8, 1e6);
  const Simd simd{max_lanes};
  SolverArray values = simd.solver_array(chain.sparsity.slots());
  for (int k = 0; k < chain.sparsity.slots() * max_lanes; ++k) {
    as<double>(values)[k] = as<double>(chain.values)[k / max_lanes];
  }
  as<double>(values)[4 * max_lanes + 5] = 1;  // between rows 4 and 5, in lane 5
  PairwiseTransfer transfer({chain.sparsity, values, simd}, 2);
  const auto joins_4_and_5 = [&](const PerLane<bool>& lanes) {
    transfer.update({lanes});
    return transfer.aggregates().aggregate_of()[4] == transfer.aggregates().aggregate_of()[5];
  };
  EXPECT_TRUE(joins_4_and_5({true}));
  EXPECT_EQ(transfer.aggregates().aggregate_of(), (std::vector{0, 0, 0, 0, 1, 1, 1, 1}));
  EXPECT_FALSE(joins_4_and_5({true, true, true, true, true, true}));
}

/// Expects the solution of a matrix with row sums of 1 within so many iterations.
void expect_convergence(const Matrix& matrix, int most) {
  const int rows = matrix.sparsity.rows;
  const auto multigrid = aggregation_multigrid(matrix, {.passes = 2});
  multigrid->update({{true}});
  const Vector weights(rows, 1);
  ConjugateGradients cg(matrix, weights, *multigrid);
  Vector b(rows);
  Vector x(rows);
  b[7] = 1;
  EXPECT_TRUE(
      cg.solve(b, x, {{1}, {1e-8}}, [&](int iteration, double) { return iteration < most; }));
  Vector product(rows);
  matrix.sparsity.multiply(as<double>(matrix.values), x.data(), product.data());
  for (int i = 0; i < rows; ++i) ASSERT_NEAR(product[i], b[i], 1e-7);
}

TEST(Multigrids, SolveAChainOfIslands) {
  Chain chain(4000, 1e7);
  std::mt19937 engine(3);
  for (int cut = 0; cut < 300; ++cut) as<double>(chain.values)[engine() % 3999] = 10;
  expect_convergence(chain.matrix(), 40);
}

TEST(Multigrids, EndWhereNothingCanBePaired) {
  const Chain chain(100, std::nan(""));
  EXPECT_NO_THROW(aggregation_multigrid(chain.matrix(), {})->update({{true}}));
}

TEST(Multigrids, CoarsenAStarThatHasOnlyOnePair) {
  std::vector<std::array<int, 2>> edges;
  for (int leaf = 1; leaf < 20000; ++leaf) edges.push_back({0, leaf});
  const Sparsity star(20000, Halo(), edges);
  SolverArray values = Simd{}.solver_array(star.slots());
  std::fill_n(as<double>(values), star.slots(), 1);
  std::fill_n(as<double>(values), star.edges(), 1e3);
  expect_convergence({star, values, Simd{}}, 10);
}

}  // namespace
}  // namespace stvf::test
