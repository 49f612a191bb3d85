#include "sampling/monte_carlo.hpp"
#include "sampling/program.hpp"

int main(int argc, char** argv) {
  return stvf::run_program(stvf::Program::mc, argc, argv, stvf::run_monte_carlo);
}
