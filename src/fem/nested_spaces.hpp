// Spaces on nested meshes, all with the partition of the coarsest.
#pragma once

#include <cstddef>
#include <deque>
#include <utility>

#include "base/error.hpp"
#include "fem/space.hpp"

namespace stvf {

class NestedSpaces {
 public:
  /// Level l is `piece` refined l times, up to `finest`. Collective.
  NestedSpaces(Mesh piece, const Comm& comm, Boundary boundary, int finest);

  [[nodiscard]] const Space& operator[](int level) const { return spaces_.at(level); }

  /// The same function on a finer level. It has `width` numbers for each vertex.
  template <class Array>
  [[nodiscard]] Array prolonged(Array values, int from, int to, std::size_t width = 1) const {
    STVF_ASSERT(from <= to && values.size() == spaces_.at(from).vertices() * width);
    for (int level = from + 1; level <= to; ++level) {
      Array finer(spaces_.at(level).vertices() * width);
      auto value = finer.begin();
      for (const Vertex& vertex : spaces_[level].mesh().vertices) {
        const auto [a, b] = vertex.parents;
        for (std::size_t k = 0; k < width; ++k) {
          *value++ = (values[a * width + k] + values[b * width + k]) / 2;
        }
      }
      values = std::move(finer);
    }
    return values;
  }

 private:
  std::deque<Space> spaces_;
};

}  // namespace stvf
