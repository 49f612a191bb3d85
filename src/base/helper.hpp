// Runs a file reader as a process of its own.
//
// Gmsh and VTK crash, hang, print or change the locale on some input, and loading Gmsh is slow.
// In a helper all that costs one clear message, and only the rank that asks pays for the library.
#pragma once

#include <functional>
#include <string>

#include "base/packet.hpp"

namespace stvf {

/// A build leaves out a helper whose library it lacks.
struct Helper {
  const char* program;
  const char* library;
  const char* way_round;  // for the refusal
};

/// Sends `request` to the helper and returns its answer. Its refusal or crash
/// becomes a refusal here. With `most_seconds` above 0 it is stopped after that much CPU time.
[[nodiscard]] Packet ask_helper(const Helper& helper, Packet request, double most_seconds);

/// Ample time for a reader that has not hung.
[[nodiscard]] double time_to_read(const std::string& file);

/// The `main` of a helper. `answer` also gets a private folder that is removed afterwards.
int serve(int argc, char** argv, const std::function<Packet(Packet&, const std::string&)>& answer);

}  // namespace stvf
