#include "programs/program.hpp"
#include "programs/study.hpp"

int main(int argc, char** argv) {
  return stvf::run_program(stvf::Program::study, argc, argv, stvf::run_study);
}
