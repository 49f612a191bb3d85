// Reads an XDMF mesh with no rank holding all of it.
#pragma once

#include "base/files.hpp"
#include "mesh/checks.hpp"

namespace stvf {

/// This rank's piece of a coordinate bisection. Collective.
[[nodiscard]] CheckedMesh read_xdmf_piece(const Path& file, const Comm& comm);

}  // namespace stvf
