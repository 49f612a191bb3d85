// The files that Gmsh is given, in a scratch folder, in place of the user's.
#pragma once

#include "base/files.hpp"

namespace stvf {

/// Of a mesh or a CAD file. Opening it runs no script.
[[nodiscard]] Path safe_copy_of(const Path& file, const Path& scratch);

/// The script itself if Gmsh can run it as it is, or else a copy that finds the same files.
[[nodiscard]] Path readable_geo(const Path& file, const Path& scratch);

}  // namespace stvf
