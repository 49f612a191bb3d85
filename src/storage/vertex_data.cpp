#include "storage/vertex_data.hpp"

#include <span>

#include "base/error.hpp"

namespace stvf {

void RootAction::operator()(const std::function<void()>& action) {
  if (!comm_.is_root() || failure_) return;
  try {
    action();
  } catch (const std::exception&) {
    failure_ = std::current_exception();
  }
}

void RootAction::rethrow() const {
  comm_.on_root([&] {
    if (failure_) std::rethrow_exception(failure_);
  });
}

std::vector<double> read_values(const Extent& stored, const FieldLayout& layout) {
  RootAction on_root(layout.order.space().comm());
  on_root([&] { STVF_ASSERT(stored.size == layout.length() * std::int64_t{sizeof(double)}); });
  std::int64_t at = 0;
  std::vector<double> values =
      layout.order.scatter(layout.width, [&](CanonicalOrder::Slice& slice) {
        const std::span<char> bytes(reinterpret_cast<char*>(slice.data()),
                                    slice.size() * sizeof(double));
        on_root([&] { stored.part(at, std::ssize(bytes)).read(bytes); });
        at += std::ssize(bytes);
      });
  on_root.rethrow();
  return values;
}

Moments read_merged(const std::vector<StoredField>& parts, const FieldLayout& layout) {
  std::vector<std::int64_t> counts;
  counts.reserve(parts.size());
  for (const StoredField& part : parts) counts.push_back(part.count);
  const Comm& comm = layout.order.space().comm();
  comm.broadcast(counts);
  Moments merged;
  const StoredField elsewhere;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (counts[k] == 0) continue;
    const StoredField& part = comm.is_root() ? parts[k] : elsewhere;
    Moments more{counts[k], read_values(part.mean, layout), read_values(part.squares, layout)};
    if (merged.count == 0) {
      merged = std::move(more);
    } else {
      merged.merge(more);
    }
  }
  return merged;
}

}  // namespace stvf
