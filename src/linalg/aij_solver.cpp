#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "linalg/linear_solver.hpp"
#include "linalg/multigrid.hpp"
#include "base/error.hpp"

namespace stvf {
namespace {

/// For preconditioners whose own defaults do not suit CG on a matrix that keeps changing.
constexpr auto fitting_defaults = std::to_array<std::array<const char*, 3>>({
    {PCASM, "pc_asm_type", "basic"},  // the restricted form is not symmetric
    {PCGASM, "pc_gasm_type", "basic"},
    {PCGAMG, "pc_gamg_reuse_interpolation", "false"},  // it would keep stale eigenvalue bounds
});

class AijSolver : public LinearSolver {
 public:
  AijSolver(KSP ksp, const LinearProblem& problem)
      : ksp_(ksp), problem_(problem), graph_(problem.space.graph()) {
    STVF_ASSERT(problem.simd.lanes == 1);
    create_matrix();
    if (problem.stiffness > mass_hiding_stiffness && petsc_option("pc_type") != PCEISENSTAT)
      create_product();
    check(KSPSetType(ksp, KSPCG));
    // On its way CG may raise the residual by the root of the condition number: no divergence.
    check(KSPSetTolerances(ksp, PETSC_DEFAULT, 0, 1e30, PETSC_DEFAULT));
    if (!has_petsc_option("ksp_type")) check(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
    check(KSPGetTotalIterations(ksp, &iterations_taken_));
    check(KSPGetPC(ksp, &pc_));
    if (!has_petsc_option("pc_type")) use_multigrid();
    for (const auto& [type, name, value] : fitting_defaults) {
      if (petsc_option("pc_type") == type) default_petsc_option(name, value);
    }
    if (problem.space.comm().size() > 1) factor_in_blocks();
  }

  [[nodiscard]] Mat matrix() const override { return product_ != nullptr ? product_ : matrix_; }
  [[nodiscard]] Mat matrix_to_factor() const override { return matrix_; }

  void prepare(const LinearGoal& goal) override {
    const double* weights = as<double>(problem_.matrix);
    auto entry = entries_.begin();
    for (int i = 0; i < graph_.rows; ++i) {
      double diagonal = weights[graph_.edges() + i];
      graph_.for_neighbours(i, [&](int, int e) {
        diagonal += weights[e];
        *entry++ = -weights[e];
      });
      *entry++ = diagonal;
    }
    check(MatSetValuesCOO(matrix_, entries_.data(), INSERT_VALUES));
    if (goal.reduction[0] > 0) {
      check(KSPSetTolerances(ksp_, goal.reduction[0], PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    }
  }

  void forget() override {
    if (multigrid_) return;
    check(PCSetType(pc_, PCNONE));  // PCReset would leave GAMG some of its estimates
    check(PCSetFromOptions(pc_));
  }

  std::int64_t take_iterations() override {
    const PetscInt before = iterations_taken_;
    check(KSPGetTotalIterations(ksp_, &iterations_taken_));
    return std::uint32_t(iterations_taken_) - std::uint32_t(before);  // a long run wraps the count
  }

  [[nodiscard]] std::string description() const override {
    KSPType method = nullptr;
    PCType preconditioner = nullptr;
    check(KSPGetType(ksp_, &method));
    check(PCGetType(pc_, &preconditioner));
    return std::string("PETSc's ") + method + " with " +
           (multigrid_ ? multigrid_->description() : preconditioner);
  }

 private:
  void create_matrix() {
    const Comm& comm = problem_.space.comm();
    std::vector<PetscInt> number(graph_.rows);
    std::iota(number.begin(), number.begin() + graph_.owned, PetscInt(comm.offset(graph_.owned)));
    graph_.spread(number.data(), 1);
    std::vector<PetscInt> rows;
    std::vector<PetscInt> columns;
    for (int i = 0; i < graph_.rows; ++i) {
      graph_.for_neighbours(i, [&](int j, int) { columns.push_back(number[j]); });
      columns.push_back(number[i]);
      rows.resize(columns.size(), number[i]);
    }
    entries_.resize(columns.size());
    check(MatCreate(comm.get(), matrix_.out()));
    check(MatSetSizes(matrix_, graph_.owned, graph_.owned, PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetType(matrix_, MATAIJ));
    check(MatSetPreallocationCOO(matrix_, std::ssize(rows), rows.data(), columns.data()));
    check(MatSetOption(matrix_, MAT_SPD, PETSC_TRUE));
    check(MatSetOption(matrix_, MAT_SPD_ETERNAL, PETSC_TRUE));
  }

  /// The Krylov method then multiplies in edge form, and only a preconditioner sees the AIJ matrix.
  void create_product() {
    check(MatCreateShell(problem_.space.comm().get(), graph_.owned, graph_.owned, PETSC_DETERMINE,
                         PETSC_DETERMINE, this, product_.out()));
    PetscErrorCode (*const multiply)(Mat, Vec, Vec) = [](Mat shell, Vec x, Vec y) {
      return callback([&] { context_of<AijSolver>(MatShellGetContext, shell).multiply(x, y); });
    };
    check(MatShellSetOperation(product_, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  }

  void multiply(Vec from, Vec to) const {
    const VecEntries<const double> owned(from);
    std::vector<double> x(owned.begin(), owned.end());
    x.resize(graph_.rows);
    graph_.spread(x.data(), 1);
    std::vector<double> y(graph_.rows);
    for (int i = 0; i < graph_.rows; ++i)
      y[i] = graph_.row_product(i, as<double>(problem_.matrix), x.data());
    graph_.assemble(y.data());
    std::copy_n(y.begin(), graph_.owned, VecEntries<double>(to).begin());
  }

  void use_multigrid() {
    multigrid_.emplace(problem_.space, problem_.simd, problem_.matrix, problem_.stiffness);
    r_.resize(graph_.rows);
    z_.resize(graph_.rows);
    check(PCSetType(pc_, PCSHELL));
    check(PCShellSetName(pc_, multigrid_->description().c_str()));
    check(PCShellSetContext(pc_, this));
    check(PCShellSetSetUp(pc_, [](PC pc) {
      return callback([&] { context_of<AijSolver>(PCShellGetContext, pc).multigrid_->update(); });
    }));
    check(PCShellSetApply(pc_, [](PC pc, Vec r, Vec z) {
      return callback([&] { context_of<AijSolver>(PCShellGetContext, pc).precondition(r, z); });
    }));
  }

  void precondition(Vec from, Vec to) {
    const VecEntries<const double> r(from);
    const VecEntries<double> z(to);
    if (graph_.owned == graph_.rows) return multigrid_->apply(r.data(), z.data());
    std::copy(r.begin(), r.end(), r_.begin());
    multigrid_->apply(r_.data(), z_.data());
    std::copy_n(z_.begin(), z.size(), z.begin());
  }

  /// PETSc's incomplete factorisations are serial, so each rank factors its own block.
  static void factor_in_blocks() {
    const std::string type = petsc_option("pc_type");
    if (type == PCEISENSTAT) {
      refuse("-pc_type eisenstat works on groups of one rank only; sor is its equal");
    }
    if ((type != PCICC && type != PCILU) || has_petsc_option("pc_factor_mat_solver_type")) return;
    move_petsc_options("pc_", "sub_pc_");
    default_petsc_option("pc_type", PCBJACOBI);
  }

  KSP ksp_;
  PC pc_ = nullptr;
  LinearProblem problem_;
  const Graph& graph_;
  MatHandle matrix_, product_;
  std::vector<double> entries_;
  std::optional<Multigrid> multigrid_;
  std::vector<double> r_, z_;
  PetscInt iterations_taken_ = 0;
};

}  // namespace

std::unique_ptr<LinearSolver> aij_solver(KSP ksp, const LinearProblem& problem) {
  return std::make_unique<AijSolver>(ksp, problem);
}

}  // namespace stvf
