// What every main shares: starting MPI and PETSc, -help, and turning errors into exit statuses.
#pragma once

#include <functional>
#include <string>

#include "base/error.hpp"
#include "config/options.hpp"

namespace stvf {

using ProgramBody = std::function<ExitStatus(const Options&, const Comm& world)>;

[[nodiscard]] int run_program(Program program, int argc, char** argv, const ProgramBody& body);

}  // namespace stvf
