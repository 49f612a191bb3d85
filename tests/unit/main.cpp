// Every test runs on all ranks. The root prints, and a failure anywhere fails the run.
#include <gtest/gtest.h>
#include <mpi.h>

#include "parallel/comm.hpp"
#include "parallel/petsc.hpp"

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  bool failed = false;
  {
    const stvf::Comm world = stvf::Comm::world();
    GTEST_FLAG_SET(brief, !world.is_root());
    testing::InitGoogleTest(&argc, argv);
    const stvf::PetscSession petsc({});
    failed = world.any(RUN_ALL_TESTS() != 0);
  }
  MPI_Finalize();
  return failed ? 1 : 0;
}
