// Whole runs, inside this process.
#include <fmt/format.h>
#include <mpi.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <utility>

#include "fixtures.hpp"
#include "programs/monte_carlo.hpp"

namespace {
int live_communicators = 0;
int live_petsc_objects = 0;
}  // namespace

// MPI's profiling interface: these stand in for the library's functions, also for PETSc's calls.
// NOLINTBEGIN(readability-identifier-naming)
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* newcomm) {
  ++live_communicators;
  return PMPI_Comm_dup(comm, newcomm);
}
int MPI_Comm_split(MPI_Comm comm, int color, int key, MPI_Comm* newcomm) {
  ++live_communicators;
  return PMPI_Comm_split(comm, color, key, newcomm);
}
int MPI_Comm_split_type(MPI_Comm comm, int split_type, int key, MPI_Info info, MPI_Comm* newcomm) {
  ++live_communicators;
  return PMPI_Comm_split_type(comm, split_type, key, info, newcomm);
}
int MPI_Comm_free(MPI_Comm* comm) {
  --live_communicators;
  return PMPI_Comm_free(comm);
}
// NOLINTEND(readability-identifier-naming)

namespace stvf::test {
namespace {

/// Returns the summary on the root of `comm`.
nlohmann::json run_quietly(const std::string& words, const Comm& comm) {
  const TemporaryFolder scratch;
  std::string folder = scratch.path();
  comm.broadcast(folder);
  testing::internal::CaptureStdout();
  const ExitStatus status =
      run_monte_carlo(options_of(words + " -output_dir " + folder, comm), comm);
  testing::internal::GetCapturedStdout();
  EXPECT_EQ(status, ExitStatus::finished);
  return comm.is_root() ? nlohmann::json::parse(read_file(Path(folder) / "summary.json"))
                        : nlohmann::json();
}

template <int Change>
PetscErrorCode count_object(PetscObject /*object*/) {
  live_petsc_objects += Change;
  return PetscErrorCode{};
}

TEST(Runs, LeakNoCommunicatorOrPetscObject) {
#if PETSC_VERSION_LT(3, 20, 0)
  PetscLogPHC = count_object<1>;
  PetscLogPHD = count_object<-1>;
#else
  check(PetscLogLegacyCallbacksBegin(nullptr, nullptr, count_object<1>, count_object<-1>));
#endif
  {
    VecHandle counted;
    check(VecCreate(PETSC_COMM_SELF, counted.out()));
    ASSERT_GT(live_petsc_objects, 0);
  }
  const Comm world = Comm::world();
  for (const int group_size : {1, world.size()}) {
    for (const int batch : {1, 8}) {
      const std::string problem = fmt::format(
          "-mesh_box 3,3 -stvf_x0 x -stvf_steps 1 -stvf_epsilon 10 -mc_batch {} -mc_group_size {}",
          batch, group_size);
      run_quietly(problem + " -mc_samples 3", world);  // PETSc keeps a few things for good
      const std::pair before(live_communicators, live_petsc_objects);
      run_quietly(problem + " -mc_samples 5000", world);
      EXPECT_EQ(std::pair(live_communicators, live_petsc_objects), before);
    }
  }
}

constexpr std::string_view pulled_constant =
    "-mesh_box 1 -stvf_bc neumann -stvf_g 1 -stvf_lambda 1 -stvf_final_time 1 -noise_sigma 0.5 "
    "-stvf_data interpolate -mc_target integral";

class Coverage : public testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(
    ErrorBars, Coverage,
    testing::Values("-mc_samples 40", "-mc_tol 0.02",
                    "-mc_samples 64 -mc_sampler sobol -mc_replicas 8",
                    "-mc_tol 0.001 -mc_sampler sobol", "-mc_samples 32 -mc_levels 3",
                    "-mc_tol 0.015 -mc_levels 3",
                    "-mc_samples 64 -mc_levels 2 -mc_sampler sobol -mc_replicas 8"));

// X stays constant in space, and is pulled from 0 to 1: its mean after N steps is 1 - (1 + 1/N)^-N.
// One step from 0 feels no noise, so with levels the whole error comes from those above 0, and the
// bias is 0.13 at first. Of 200 intervals 190 should cover the last level's mean, give or take 3.
TEST_P(Coverage, IsAbout95PercentOver200Seeds) {
  const Comm world = Comm::world();
  const bool has_levels = std::string_view(GetParam()).find("levels") != std::string_view::npos;
  const int steps = has_levels ? 1 : 4;
  int covered = 0;
  for (int seed = world.rank(); seed < 200; seed += world.size()) {
    const nlohmann::json summary = run_quietly(
        fmt::format("{} -stvf_steps {} -mc_seed {} {}", pulled_constant, steps, seed, GetParam()),
        Comm::self());
    const nlohmann::json& integral = summary["quantities"]["integral"];
    const double last = has_levels ? double(summary["levels"].back()["steps"]) : steps;
    const double error = double(integral["mean"]) - (1 - std::pow(1 + 1 / last, -last));
    covered += std::abs(error) <= double(integral["half_width_95"]) ? 1 : 0;
  }
  covered = world.sum(covered);
  RecordProperty("covered", covered);
  EXPECT_GE(covered, 182);
  EXPECT_LE(covered, 197);
}

TEST(ErrorBars, LevelsMeetTheToleranceAgainstTheLimit) {
  const Comm world = Comm::world();
  double error_sq = 0;
  for (int seed = world.rank(); seed < 20; seed += world.size()) {
    const nlohmann::json summary =
        run_quietly(fmt::format("{} -stvf_steps 1 -mc_seed {} -mc_tol 0.02 -mc_levels 9",
                                pulled_constant, seed),
                    Comm::self());
    error_sq += std::pow(double(summary["quantities"]["integral"]["mean"]) - (1 - std::exp(-1)), 2);
  }
  EXPECT_LT(std::sqrt(world.sum(error_sq) / 20), 0.02);
}

}  // namespace
}  // namespace stvf::test
