#include "programs/mesh_tool.hpp"
#include "programs/program.hpp"

int main(int argc, char** argv) {
  return stvf::run_program(stvf::Program::mesh, argc, argv, stvf::run_mesh_tool);
}
