// The parts of the guides and of the shared factor, against products and combinations that are
// computed here.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "fixtures.hpp"
#include "guides/guides.hpp"
#include "mesh/box.hpp"
#include "parallel/inverse_root.hpp"

namespace stvf::test {
namespace {

std::vector<Simd> widths() {
  std::vector<Simd> all{Simd{}};
  for (int set = 0; set <= int(best_instruction_set()); ++set) {
    all.push_back({max_lanes, InstructionSet(set), true});
  }
  return all;
}

TEST(InverseRoots, AreRightToRoundOffAtEveryScale) {
  for (int k = 0; k < 4000; k += max_lanes) {
    PerLane<double> x{};
    for (int l = 0; l < max_lanes; ++l) x[l] = std::pow(10, 500 * Draws{1}.uniform(k + l) - 250);
    x[0] = k == 0 ? 0 : x[0];
    const auto roots =
        Simd{max_lanes}.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
          return to_lanes(root(from_lanes<Real>(x)));
        });
    for (int l = 0; l < max_lanes; ++l) EXPECT_NEAR(roots[l], std::sqrt(x[l]), 5e-16 * roots[l]);
  }
}

/// A mass matrix with random weights on top, on one rank.
class RandomMatrix : public testing::TestWithParam<int> {
 protected:
  void SetUp() override {
    if (!Factoriser::is_available()) GTEST_SKIP() << "this build has no CHOLMOD";
    for (int e = 0; e < sparsity.edges(); ++e) matrix[e] += Draws{2}.uniform(e);
  }
  [[nodiscard]] Factoriser factoriser(InstructionSet instructions) const {
    return {sparsity, [this](int row) { return space.mesh().vertices[row].point; }, instructions};
  }
  /// A u - b, for the matrix with its weights scaled.
  [[nodiscard]] Field residual(const Field& u, const Field& b, int lanes, double scale) const {
    std::vector<double> scaled = matrix;
    for (int e = 0; e < sparsity.edges(); ++e) scaled[e] *= scale;
    Field r(b.size());
    std::vector<double> x(sparsity.rows);
    std::vector<double> y(sparsity.rows);
    for (int l = 0; l < lanes; ++l) {
      for (int i = 0; i < sparsity.rows; ++i) x[i] = u[i * lanes + l];
      sparsity.multiply(scaled.data(), x.data(), y.data());
      for (int i = 0; i < sparsity.rows; ++i) r[i * lanes + l] = y[i] - b[i * lanes + l];
    }
    return r;
  }
  /// The largest residual after so many iterations with the factor of the unscaled matrix.
  [[nodiscard]] double left_after(int iterations, const Simd& simd, double scale) const {
    const SharedFactor factor = factoriser(simd.instructions).factor_of(matrix).value();
    const Field b = random_function(space, 3, simd.lanes);
    Field u(b.size());
    PerLane<double> norms{};
    norms.fill(1);
    PerLane<bool> moves{};
    moves.fill(true);
    Anderson anderson(simd);
    anderson.start(factor, norms);
    for (int k = 0; k < iterations; ++k) anderson.step(residual(u, b, simd.lanes, scale), moves, u);
    double largest = 0;
    for (const double entry : residual(u, b, simd.lanes, scale)) {
      largest = std::max(std::abs(entry), largest);
    }
    return largest;
  }

  const Space space{shaken_box(GetParam(), 40 / GetParam() / GetParam() + 1, 1), Comm::self(),
                    Boundary::neumann};
  const Sparsity& sparsity = space.sparsity();
  std::vector<double> matrix = space.mass_matrix(Mass::lumped);
};
INSTANTIATE_TEST_SUITE_P(SharedFactors, RandomMatrix, testing::Range(1, 4));

TEST_P(RandomMatrix, OneSubstitutionSolvesItsOwnSystem) {
  for (const Simd& simd : widths()) EXPECT_LT(left_after(1, simd, 1), 1e-3) << simd.lanes;
}

// Without acceleration each iteration would multiply most of the error by -1.5.
TEST_P(RandomMatrix, AndersonConvergesWhereThePlainIterationDiverges) {
  for (const Simd& simd : widths()) EXPECT_LT(left_after(16, simd, 2.5), 1e-5) << simd.lanes;
}

TEST_P(RandomMatrix, AnIndefiniteOneHasNoFactor) {
  matrix[sparsity.edges()] = -100;
  EXPECT_FALSE(factoriser(best_instruction_set()).factor_of(matrix).has_value());
}

// Loads and solutions are both affine in three numbers, which seven guides more than determine.
TEST(GuideFits, FindASolutionThatIsAffineInTheLoad) {
  const Space space(piece_of(shaken_box(2, 30, 1)), Comm::world(), Boundary::dirichlet);
  const Consistent<Field> shapes = random_function(space, 1, 8);
  const auto paths = [&](std::size_t first_shape, int lanes, std::size_t draw) {
    Field values(std::size_t(space.vertices()) * lanes);
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double* shape = &shapes[k / lanes * 8 + first_shape];
      values[k] = shape[3];
      for (int p = 0; p < 3; ++p) values[k] += Draws{5}.uniform(draw + k % lanes, p) * shape[p];
    }
    return values;
  };
  const auto expect_near = [](const Field& a, const Field& b) {
    for (std::size_t k = 0; k < a.size(); ++k) ASSERT_NEAR(a[k], b[k], 1e-8);
  };
  const Simd eight{max_lanes};
  const GuideFit fit(space, eight, Additive<Field>(paths(0, 8, 0)),
                     Consistent<Field>(paths(4, 8, 0)), 1e-7);
  expect_near(fit.guesses_from_others(eight), paths(4, 8, 0));
  for (const Simd& simd : widths()) {
    Consistent<Field> u(simd.field(space.vertices()));
    const PerLane<int> nearest = fit.guess(simd, Additive<Field>(paths(0, simd.lanes, 5)), u);
    expect_near(u, paths(4, simd.lanes, 5));
    EXPECT_EQ(nearest[0], 5);
  }
}

// George's count for the nested dissection of a k by k grid is 31/4 k^2 log2 k, and a band has k^3.
TEST(SharedFactors, AreSparseAndExactOnSmallAndSkewMeshes) {
  if (!Factoriser::is_available()) GTEST_SKIP() << "this build has no CHOLMOD";
  for (const std::vector<int>& cells :
       {std::vector{2, 2}, {3, 2}, {2, 700}, {37, 11}, {128, 128}}) {
    const Space space(box_mesh(cells, {{0, 0, 0}, {1, 1e-3, 0}}), Comm::self(),
                      Boundary::dirichlet);
    const Sparsity& sparsity = space.sparsity();
    std::vector<double> matrix(sparsity.slots());
    for (std::size_t k = 0; k < matrix.size(); ++k) matrix[k] = 0.1 + Draws{7}.uniform(k);
    const auto place = [&](int row) { return space.mesh().vertices[row].point; };
    const SharedFactor factor =
        Factoriser(sparsity, place, best_instruction_set()).factor_of(matrix).value();
    EXPECT_LT(double(factor.values.size()), 5.0 * sparsity.rows * std::log2(cells[0] + 1));

    const Consistent<Field> x = random_function(space, 8);
    std::vector<double> b(sparsity.rows);
    sparsity.multiply(matrix.data(), x.data(), b.data());
    const std::vector<int>& order = factor.pattern->order;
    SolverArray y = Simd{}.solver_array(b.size());
    for (std::size_t k = 0; k < b.size(); ++k) as<double>(y)[k] = b[order[k]];
    factor.solve({}, y);
    for (std::size_t k = 0; k < b.size(); ++k) ASSERT_NEAR(as<double>(y)[k], x[order[k]], 1e-5);
  }
}

TEST(SharedFactors, ThatGiveNanLeaveTheStepToASecondTry) {
  if (!Factoriser::is_available()) GTEST_SKIP() << "this build has no CHOLMOD";
  const Space space(shaken_box(2, 6, 1), Comm::self(), Boundary::neumann);
  const auto place = [&](int row) { return space.mesh().vertices[row].point; };
  SharedFactor factor = Factoriser(space.sparsity(), place, best_instruction_set())
                            .factor_of(space.mass_matrix(Mass::lumped))
                            .value();
  factor.inverse_diagonal[0] = float(unknown);
  StepSolver solver(space, {}, {.boundary = Boundary::neumann});
  solver.begin_step(true);
  solver.load() = space.hat_integrals();
  EXPECT_FALSE(solver.solve(1, {}, {.factor = &factor}).has_value());
  EXPECT_NEAR(solver.solution()[0], 1, 1e-7);
}

TEST(MeanMatrices, LeaveOutIdleLanes) {
  const Sparsity pair(2, Halo(), {{0, 1}});
  const Simd simd{max_lanes};
  SolverArray values = simd.solver_array(pair.slots());
  for (int k = 0; k < pair.slots() * max_lanes; ++k) {
    as<double>(values)[k] = k % max_lanes < 2 ? 1 + 2 * (k % max_lanes) : unknown;
  }
  const MeanMatrix mean({pair, values, simd}, {true, true});
  EXPECT_EQ(mean.values, std::vector(pair.slots(), 2.0));
  EXPECT_DOUBLE_EQ(mean.spread, 0.5);
}

TEST(Guides, LeaveTheSamplesToTheirOwnFactorsWhenTheirBudgetIsSpent) {
  Solved solved("-mesh_box 12,12 -stvf_x0 x<0.5 -stvf_steps 40", {max_lanes});
  solved.ensemble.start({0, 1, 2, 3, 4, 5, 6, 7});
  const Paths& own = solved.ensemble[0];
  const Space& space = own.space();
  const auto start = [&](std::shared_ptr<Factoriser> factoriser) {
    auto paths = std::make_unique<Paths>(
        space, own.simd(), own.model(), solved.problem.settings.noise, solved.ensemble.randomness(),
        own.forcing(), own.mask(), std::move(factoriser));
    paths->start(own.x());
    return paths;
  };
  const double budget = 2.5 * GuideFit::bytes(space.comm().max(double(space.vertices())));
  Guides guides({[&] { return start(nullptr); }, solved.ensemble.batch(), false, budget});
  const auto place = [&](int row) { return space.mesh().vertices[row].point; };
  const auto samples =
      start(std::make_shared<Factoriser>(space.sparsity(), place, own.simd().instructions));
  while (samples->step() < 40) guides.advance(*samples, solved.ensemble.batch());
  EXPECT_EQ(guides.step(), 3);
  EXPECT_EQ(samples->solver().factors_made() > 0,
            Factoriser::is_available() && space.comm().size() == 1);
}

}  // namespace
}  // namespace stvf::test
