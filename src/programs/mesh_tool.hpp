// stvf_mesh: generates a mesh, or describes one.
#pragma once

#include "base/error.hpp"
#include "config/options.hpp"

namespace stvf {

/// Collective.
[[nodiscard]] ExitStatus run_mesh_tool(const Options& options, const Comm& world);

}  // namespace stvf
