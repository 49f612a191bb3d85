// Moves vertex data between the pieces of a group and its root, where it stands in order of the
// vertex ids and so does not depend on the partition. It passes in slices, so no rank holds all of
// it.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "fem/space.hpp"

namespace stvf {

/// There are `width` numbers for each vertex. All calls are collective.
class CanonicalOrder {
 public:
  using Slice = Canonical<std::vector<double>>;

  /// A slice has at most so many numbers, or else one vertex.
  explicit CanonicalOrder(const Space& space, std::size_t slice = std::size_t{1} << 18);

  [[nodiscard]] const Space& space() const { return space_; }
  /// Calls `take` on the root with one slice after the other. It must not throw.
  void gather(std::span<const double> local, std::size_t width,
              const std::function<void(const Slice&)>& take) const;
  /// Calls `fill` on the root likewise.
  [[nodiscard]] std::vector<double> scatter(std::size_t width,
                                            const std::function<void(Slice&)>& fill) const;

 private:
  /// Calls visit(count of ids, this rank's vertices among them, their offsets from the first).
  template <class Visit>
  void for_slices(std::size_t width, Visit visit) const;

  const Space& space_;
  std::size_t slice_;
  std::vector<int> by_id_;
};

}  // namespace stvf
