#include "fem/canonical.hpp"

#include <mpi.h>

#include <algorithm>
#include <cstdint>

#include "base/error.hpp"

namespace stvf {

CanonicalOrder::CanonicalOrder(const Space& space, std::size_t slice)
    : space_(space), slice_(slice), by_id_(space.mesh().vertices_by_id()) {}

template <class Visit>
void CanonicalOrder::for_slices(std::size_t width, Visit visit) const {
  const auto step = std::int64_t(std::max<std::size_t>(slice_ / width, 1));
  const std::int64_t vertices = space_.facts().vertices;
  std::span<const int> rest = by_id_;
  std::vector<int> offsets;
  for (std::int64_t first = 0; first < vertices; first += step) {
    offsets.clear();
    for (const int v : rest) {
      const std::int64_t offset = space_.mesh().vertices[v].id - first;
      if (offset >= step) break;
      offsets.push_back(int(offset));
    }
    visit(std::size_t(std::min(step, vertices - first)), rest.first(offsets.size()), offsets);
    rest = rest.subspan(offsets.size());
  }
}

void CanonicalOrder::gather(std::span<const double> local, std::size_t width,
                            const std::function<void(const Slice&)>& take) const {
  STVF_ASSERT(local.size() == space_.vertices() * width);
  const Comm& comm = space_.comm();
  Slice slice;
  std::vector<double> values;
  for_slices(width, [&](std::size_t count, std::span<const int> vertices,
                        const std::vector<int>& offsets) {
    values.resize(vertices.size() * width);
    for (std::size_t k = 0; k < vertices.size(); ++k) {
      std::copy_n(&local[vertices[k] * width], width, &values[k * width]);
    }
    const std::vector<int> places = comm.gather(offsets);
    const std::vector<double> all = comm.gather(values);
    if (!comm.is_root()) return;
    slice.resize(count * width);
    for (std::size_t k = 0; k < places.size(); ++k) {
      std::copy_n(&all[k * width], width, &slice[places[k] * width]);
    }
    take(slice);
  });
}

std::vector<double> CanonicalOrder::scatter(std::size_t width,
                                            const std::function<void(Slice&)>& fill) const {
  std::vector<double> local(space_.vertices() * width);
  Slice slice;
  for_slices(width, [&](std::size_t count, std::span<const int> vertices,
                        const std::vector<int>& offsets) {
    slice.resize(count * width);
    if (space_.comm().is_root()) fill(slice);
    MPI_Bcast(slice.data(), int(slice.size()), MPI_DOUBLE, 0, space_.comm().get());
    for (std::size_t k = 0; k < vertices.size(); ++k) {
      std::copy_n(&slice[offsets[k] * width], width, &local[vertices[k] * width]);
    }
  });
  return local;
}

}  // namespace stvf
