// Sets the two hottest kernels beside what this core can do: the multigrid cycle beside its memory
// bandwidth, and the Newton matrix beside its arithmetic rate.
#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "mesh/box.hpp"
#include "solver/cell_kernels.hpp"
#include "solver/preconditioner_choice.hpp"

namespace stvf {
namespace {

const Simd simd{max_lanes, best_instruction_set(), true};

template <class Action>
double least_seconds(int repeats, const Action& action) {
  double least = Bounds::far;
  for (int k = 0; k < repeats; ++k) {
    const Stopwatch clock;
    action();
    least = std::min(least, clock.seconds());
  }
  return least;
}

/// Bytes read and written per second by a += b + c, far out of cache.
double bandwidth() {
  constexpr std::size_t entries = 1 << 22;
  Field a = simd.field(entries);
  const Field b = a;
  const Field c = a;
  return 4 * 64.0 * entries / least_seconds(5, [&] {
           simd.run([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
             for (std::size_t i = 0; i < entries; ++i) {
               as<Real>(a)[i] += as<Real>(b)[i] + as<Real>(c)[i];
             }
           });
         });
}

/// Of independent multiply-adds on eight floats.
double arithmetic_rate() {
  constexpr int rounds = 1 << 22;
  constexpr int chains = 12;
  Field kept = simd.field(chains);
  return 2.0 * max_lanes * chains * rounds / least_seconds(5, [&] {
           simd.run_solver([&]<class Real, class SolverReal>(Numbers<Real, SolverReal>) {
             std::array<SolverReal, chains> x;
             std::copy_n(as<SolverReal>(kept), chains, x.begin());
             for (int round = 0; round < rounds; ++round) {
               for (SolverReal& value : x) value = value * 0.5 + 1;
             }
             std::copy(x.begin(), x.end(), as<SolverReal>(kept));
           });
         });
}

struct Setting {
  Setting(int dim, int cells)
      : space(box_mesh(std::vector(dim, cells), {{0, 0, 0}, {1, 1, 1}}), Comm::self(),
              Boundary::dirichlet),
        matrix(space, simd, Model{}),
        u(simd.field(space.vertices())) {
    slope.fill(1);
    assemble();
  }
  void assemble() { matrix.assemble(u.data(), slope); }

  Space space;
  NewtonMatrix matrix;
  Field u;
  PerLane<double> slope{};
};

void report_matrix(int dim, int cells) {
  Setting setting(dim, cells);
  // Counted in cell_kernels.cpp: two gradients, the dual update, the tensor, the stiffness.
  const double operations = max_lanes * (dim == 2 ? 32 + 20 + 22 + 24 : 58 + 29 + 37 + 87);
  const double rate = operations * double(setting.space.facts().cells) /
                      least_seconds(50, [&] { setting.assemble(); });
  fmt::print("| Newton matrix, {}^{} | {:.1f} Gflop/s | {:.0f}% |\n", cells, dim, rate / 1e9,
             100 * rate / arithmetic_rate());
}

void report_cycle(int cells) {
  const Setting setting(2, cells);
  const Matrix matrix{setting.space.sparsity(), setting.matrix.values(), simd};
  const auto multigrid = preconditioner_for(setting.space, matrix, 1e6, false);
  multigrid->update({{true}});
  const Additive<SolverArray> r(simd.solver_bytes(matrix.sparsity.rows + 1));
  Consistent<SolverArray> z(r.size());
  // For a row with 3 edges, in its two sweeps: 7 weights, 7 vector entries read or written, and 40
  // bytes of indices. The coarser levels are left out.
  const double bytes = (7 + 7) * 32 + 40;
  const double rate =
      bytes * setting.space.sparsity().rows / least_seconds(10, [&] { multigrid->apply(r, z); });
  fmt::print("| multigrid cycle, {}^2, finest level's bytes | {:.1f} GB/s | {:.0f}% |\n", cells,
             rate / 1e9, 100 * rate / bandwidth());
}

}  // namespace
}  // namespace stvf

int main() {
  MPI_Init(nullptr, nullptr);
  {
    const stvf::PetscSession petsc({});
    fmt::print("| this core | {:.1f} Gflop/s, {:.1f} GB/s | |\n", stvf::arithmetic_rate() / 1e9,
               stvf::bandwidth() / 1e9);
    stvf::report_matrix(2, 32);
    stvf::report_matrix(3, 32);
    stvf::report_cycle(256);
    stvf::report_cycle(1024);
  }
  MPI_Finalize();
}
