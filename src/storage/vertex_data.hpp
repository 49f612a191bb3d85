// Vertex data on its way between the pieces of a group and an archive's bulk. Only the group's root
// touches files. All functions are collective, and a failure reaches all ranks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <utility>
#include <vector>

#include "fem/canonical.hpp"
#include "formats/archive.hpp"
#include "statistics/moments.hpp"

namespace stvf {

/// The moments of a field, still on the disk.
struct StoredField {
  std::int64_t count = 0;
  Extent mean, squares;
};

/// A field's mesh, and its numbers for each vertex.
struct FieldLayout {
  const CanonicalOrder& order;
  std::size_t width;

  [[nodiscard]] std::int64_t length() const {
    return order.space().facts().vertices * std::int64_t(width);
  }
};

/// The arguments that name stored data are read on the root alone.
[[nodiscard]] std::vector<double> read_values(const Extent& stored, const FieldLayout& layout);
[[nodiscard]] Moments read_merged(const std::vector<StoredField>& parts, const FieldLayout& layout);

/// Keeps the root's first failure until `rethrow`, so that a stream of slices is never left half
/// way.
class RootAction {
 public:
  explicit RootAction(Comm comm) : comm_(std::move(comm)) {}

  /// Not collective.
  void operator()(const std::function<void()>& action);
  void rethrow() const;

 private:
  Comm comm_;
  std::exception_ptr failure_;
};

}  // namespace stvf
