// What every main shares: starting MPI and PETSc, -help, and turning errors into exit statuses.
#pragma once

#include <functional>
#include <string>

#include "config/options.hpp"
#include "base/error.hpp"

namespace stvf {

using ProgramBody = std::function<ExitStatus(const Options&, const Comm& world)>;

[[nodiscard]] int run_program(Program program, int argc, char** argv, const ProgramBody& body);

/// Since the program started.
[[nodiscard]] double elapsed_seconds();

/// Prints on the root. A closed pipe or a full log does not end the run.
void say(const std::string& text);

}  // namespace stvf
