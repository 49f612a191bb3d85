#include "programs/monte_carlo.hpp"
#include "programs/program.hpp"

int main(int argc, char** argv) {
  return stvf::run_program(stvf::Program::mc, argc, argv, stvf::run_monte_carlo);
}
