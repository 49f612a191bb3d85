#include "programs/mc_fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <utility>
#include <vector>

#include "base/console.hpp"
#include "base/text.hpp"
#include "fem/rasterise.hpp"
#include "formats/picture.hpp"
#include "formats/time_series.hpp"
#include "mesh/grid.hpp"

namespace stvf {
namespace {

/// That of the input image; or a pixel for each vertex of a box; or square pixels.
std::array<int, 3> picture_size(const Problem& problem, int level) {
  const Domain& domain = problem.domain;
  const Raster* image = problem.picture();
  const Point extent = domain.bounds().extent();
  const double pixel =
      *std::max_element(extent.begin(), extent.end()) / (domain.dim() == 3 ? 127 : 511);
  std::array<int, 3> size{1, 1, 1};
  for (int axis = 0; axis < domain.dim(); ++axis) {
    if (image != nullptr && (domain.settings().is_default || domain.settings().box.empty())) {
      size[axis] = image->size[long_axes(*image)[axis]];
    } else if (!domain.settings().box.empty()) {
      size[axis] = (domain.settings().box[axis] << (domain.settings().refinements + level)) + 1;
    } else {
      size[axis] = std::max(int(std::lround(extent[axis] / pixel)), 1) + 1;
    }
  }
  return size;
}

/// Mean, variance and, with a threshold, probability, vertex after vertex.
std::vector<double> statistics_of(const Moments& field, std::size_t width) {
  std::vector<double> values;
  values.reserve(field.mean.size() / width * (width + 1));
  for (std::size_t at = 0; at < field.mean.size(); at += width) {
    values.insert(values.end(), {field.mean[at], field.count > 1 ? field.variance(at) : 0});
    if (width > 1) values.push_back(field.mean[at + 1]);
  }
  return values;
}

/// The telescoping sum over the levels, on this rank's piece of the finest.
std::vector<PointArray> snapshot_arrays(const Quantities& quantities, const Levels& levels,
                                        int finest, std::size_t snapshot) {
  const NestedSpaces& spaces = levels[finest].ensemble().spaces();
  const std::size_t width = levels[0].experiment().shape.fields[0].width;
  std::vector<PointArray> arrays{{"mean", {}}, {"variance", {}}, {"probability", {}}};
  arrays.resize(width + 1);
  for (PointArray& array : arrays) array.values.resize(spaces[finest].vertices());

  for (int level = 0; level <= finest; ++level) {
    for (const Coupled path : paths_on(level)) {
      const int mesh = path == Coupled::fine ? level : level - 1;
      const std::vector<double> term = spaces.prolonged(
          statistics_of(
              levels[finest].field_of(levels[level], quantities.in_fields(snapshot, path)), width),
          mesh, finest, arrays.size());
      for (std::size_t a = 0; a < arrays.size(); ++a) {
        for (std::size_t v = 0; v < arrays[a].values.size(); ++v) {
          arrays[a].values[v] += sign_of(path) * term[v * arrays.size() + a];
        }
      }
    }
  }
  // A sum over levels can stray out of range by chance.
  for (double& variance : arrays[1].values) variance = std::max(variance, 0.0);
  for (std::size_t v = 0; width > 1 && v < arrays[2].values.size(); ++v) {
    arrays[2].values[v] = std::clamp(arrays[2].values[v], 0.0, 1.0);
  }
  const Consistent<Field>& g = levels[finest].ensemble()[0].g();
  arrays.push_back({"g", {g.begin(), g.end()}});
  return arrays;
}

void write_on_first_group(const Problem& problem, const Quantities& quantities,
                          const Levels& levels, int finest) {
  const Space& space = levels[finest].ensemble().spaces()[finest];
  const OutputSettings& output = problem.settings.output;
  const std::vector<double> times = quantities.snapshot_times();
  const TimeSeries series(output.folder / "fields", space.comm());
  const VtuWriter grid(grid_of(space.mesh()));
  std::vector<PointArray> arrays;
  for (std::size_t snapshot = 0; snapshot < times.size(); ++snapshot) {
    arrays.clear();
    arrays = snapshot_arrays(quantities, levels, finest, snapshot);
    series.write_snapshot(int(snapshot), grid, arrays);
  }
  series.write_index(times);

  if (output.image.empty()) return;
  arrays.resize(1);
  const std::array<int, 3> size = picture_size(problem, finest);
  const bool is_pixel_mesh = !problem.domain.settings().box.empty() &&
                             std::int64_t{size[0]} * size[1] * size[2] == space.facts().vertices;
  Raster picture = rasterised(space, arrays[0].values, size, is_pixel_mesh);
  const Raster* input = problem.picture();
  picture.is_deep = input != nullptr && input->is_deep;
  if (input != nullptr && space.dim() == 1 &&
      input->size[0] * input->size[1] * input->size[2] == size[0]) {
    picture.size = {input->size[0], input->size[1] * input->size[2], 1};
  }
  const auto clamped = std::count_if(picture.values.begin(), picture.values.end(),
                                     [](double value) { return value < -0.01 || value > 1.01; });
  space.comm().on_root([&] { write_picture(output.image, std::move(picture)); });
  say(fmt::format("The grey picture of the mean is {}\n",
                  std::filesystem::proximate(output.image).string()));
  if (clamped > 0) {
    say(fmt::format("note: {} had to be clamped to [0, 1]; fields.pvd has the values\n",
                    counted(clamped, "pixel")));
  }
}

}  // namespace

void check_picture(const Problem& problem, int finest) {
  const bool follows_box = !problem.domain.settings().box.empty();
  if (!problem.settings.output.image.empty() && follows_box &&
      problem.domain.uniform_size(finest).vertices > max_pixels) {
    refuse("-output_image: a pixel for each vertex is above the limit of {:.0e}; leave it out",
           max_pixels);
  }
  if (problem.domain.dim() == 3 && extension_of(problem.settings.output.image) == ".png") {
    refuse("-output_image: a PNG cannot hold a volume; name a .tif");
  }
}

void write_fields(const Job& job, const Quantities& quantities, const Levels& levels) {
  int finest = int(levels.used()) - 1;
  job.world().broadcast(finest);
  if (finest < 0) return;
  job.world().together([&] {
    if (levels[finest].team().peers.is_root()) {
      write_on_first_group(job.problem(), quantities, levels, finest);
    }
  });
}

}  // namespace stvf
