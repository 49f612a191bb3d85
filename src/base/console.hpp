// What a program prints, and its clock.
#pragma once

#include <string>

namespace stvf {

/// Makes `say` silent, as on all ranks but the first.
void stay_silent();
/// A closed pipe or a full log does not end the run.
void say(const std::string& text);

/// Since the program started.
[[nodiscard]] double elapsed_seconds();

}  // namespace stvf
