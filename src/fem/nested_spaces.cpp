#include "fem/nested_spaces.hpp"

#include "mesh/refine.hpp"

namespace stvf {

NestedSpaces::NestedSpaces(Mesh piece, const Comm& comm, Boundary boundary, int finest) {
  spaces_.emplace_back(std::move(piece), comm, boundary);
  for (int level = 1; level <= finest; ++level) {
    spaces_.emplace_back(refined(spaces_.back().mesh(), comm), comm, boundary);
  }
}

}  // namespace stvf
