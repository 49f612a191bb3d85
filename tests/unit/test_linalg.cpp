// The parts of the linear solvers, each on a small matrix and with no mesh.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "fixtures.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "linalg/geometric_transfer.hpp"
#include "linalg/multigrid.hpp"

namespace stvf::test {
namespace {

using Vector = std::vector<double>;

/// A chain of rows with the weight w on each edge, and row sums of 1.
struct Chain {
  Chain(int rows, double w) {
    std::vector<std::array<int, 2>> edges;
    for (int i = 1; i < rows; ++i) edges.push_back({i - 1, i});
    sparsity = Sparsity(rows, Halo(), edges);
    values = Simd{}.solver_array(sparsity.slots());
    std::fill_n(as<double>(values), sparsity.edges(), w);
    std::fill_n(as<double>(values) + sparsity.edges(), rows, 1);
  }
  [[nodiscard]] Matrix matrix() const { return {sparsity, values, Simd{}}; }
  /// Every other row is on the coarser mesh.
  [[nodiscard]] LevelGeometry geometry() const {
    LevelGeometry result{{}, Vector(sparsity.slots(), -1)};
    for (int i = 0; i < sparsity.rows; ++i) result.nodes.push_back({i, std::uint8_t(1 - i % 2)});
    return result;
  }

  Sparsity sparsity;
  SolverArray values;
};

template <class Array>
Array array_of(const Vector& numbers) {
  Array array(numbers.size() * sizeof(double));
  std::copy(numbers.begin(), numbers.end(), as<double>(array));
  return array;
}
const auto additive = array_of<Additive<SolverArray>>;
const auto consistent = array_of<Consistent<SolverArray>>;

Vector numbers_of(const SolverArray& array) {
  return {as<double>(array), as<double>(array) + array.size() / sizeof(double)};
}

void expect_near(const SolverArray& array, const Vector& expected, double tolerance = 1e-14) {
  const Vector numbers = numbers_of(array);
  ASSERT_EQ(numbers.size(), expected.size());
  for (std::size_t i = 0; i < numbers.size(); ++i)
    EXPECT_NEAR(numbers[i], expected[i], tolerance) << i;
}

TEST(Smoothers, SweepForwardAndBackward) {
  const Chain chain(3, 1);  // with the diagonal 2, 3, 2
  GaussSeidel smoother(chain.matrix());
  smoother.update();
  auto x = consistent({9, 9, 9});
  auto residual = additive({9, 9, 9});
  smoother.presmooth(additive({2, 5, 4}), x, residual);
  expect_near(x, {1, 2, 3});
  expect_near(residual, {2, 3, 0});
  smoother.postsmooth(additive({2, 5, 4}), x, residual);
  expect_near(x, {2.5, 3, 3});
}

TEST(Factorisations, AreExactOnAChainOfAnyStiffness) {
  for (const double w : {1.0, 1e20}) {
    const Chain chain(3, w);
    IncompleteCholesky cholesky(chain.matrix(), true);
    cholesky.update();
    auto x = consistent({0, 0, 0});
    cholesky.apply(additive({0, 2, 4}), x);
    expect_near(x, w == 1 ? Vector{1, 2, 3} : Vector{2, 2, 2});
  }
}

TEST(Transfers, InterpolateLinearlyOnNestedMeshes) {
  const Chain chain(3, 8);
  LevelGeometry geometry = chain.geometry();
  GeometricTransfer transfer(chain.matrix(), geometry);
  transfer.update();
  expect_near(transfer.coarse_matrix().values, {4 - 0.25, 1.5, 1.5, 0});
  auto fine = consistent({1, 1, 1});
  transfer.prolong(consistent({2, 4}), fine);
  expect_near(fine, {3, 4, 5});
  auto coarse = additive({9, 9});
  transfer.restrict(additive({1, 2, 4}), coarse);
  expect_near(coarse, {2, 5});
}

TEST(Multigrids, MakeConjugateGradientsConvergeAtOnce) {
  const Chain chain(101, 1e4);
  LevelGeometry geometry = chain.geometry();
  auto transfer = std::make_unique<GeometricTransfer>(chain.matrix(), geometry);
  auto coarse = std::make_unique<IncompleteCholesky>(transfer->coarse_matrix(), true);
  Multigrid multigrid(chain.matrix(), GaussSeidel(chain.matrix()), std::move(transfer),
                      std::move(coarse));
  multigrid.update();
  const Vector weights(101, 1);
  ConjugateGradients cg(chain.matrix(), weights, multigrid);
  Vector b(101);
  Vector x(101);
  b[7] = 1;
  EXPECT_TRUE(cg.solve(b, x, {{1}, {1e-10}}, [](int iteration, double) { return iteration < 12; }));
  for (int i = 0; i < 101; ++i) {
    const double left = i > 0 ? x[i] - x[i - 1] : 0;
    const double right = i < 100 ? x[i] - x[i + 1] : 0;
    EXPECT_NEAR(x[i] + 1e4 * (left + right), b[i], 1e-9);
  }
}

}  // namespace
}  // namespace stvf::test
