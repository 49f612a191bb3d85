#include "data/datum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/digest.hpp"
#include "base/error.hpp"
#include "data/stretched_image.hpp"

namespace stvf {

Datum::Datum(DataSource source, const Comm& world) : source_(std::move(source)) {
  if (is(DataSource::Kind::expression)) {
    concerning(subject(), [&] { expression_.emplace(source_.text); });
  }
  if (source_.file.empty()) return;
  world.on_root([&] {
    concerning(subject(), [&] {
      if (is(DataSource::Kind::image)) image_ = read_image(source_.file, source_.text);
      if (is(DataSource::Kind::field)) field_ = PointField(source_.file, source_.text);
    });
    digest_ = digest_of(Packet().put(image_.size, image_.values, field_).bytes());
  });
  world.broadcast(image_, field_, digest_);
}

std::string Datum::subject() const {
  return source_.file.empty() ? source_.option : source_.option + " " + source_.file.string();
}

std::vector<int> Datum::random_variables() const {
  return expression_ ? expression_->random_variables_used() : std::vector<int>{};
}

void Datum::set_random_variable(int variable, double value) const {
  if (expression_) expression_->set_random_variable(variable, value);
}

std::string Datum::note(const Domain& domain) const {
  for (int axis = domain.dim(); expression_ && axis < 3; ++axis) {
    if (expression_->uses({"xyz"[axis]})) {
      return fmt::format("{} uses {}, which is 0 on this {}D mesh", subject(), "xyz"[axis],
                         domain.dim());
    }
  }
  if (is(DataSource::Kind::field) && source_.project && source_.option != "-reference") {
    return fmt::format(
        "-stvf_data project has no effect on {}, which is taken by its vertex values", subject());
  }
  const MeshSettings& mesh = domain.settings();
  if (is(DataSource::Kind::image) && mesh.is_default && pixel_mesh(image_, mesh).box != mesh.box) {
    return fmt::format("{} has {} x {} pixels, unlike the mesh, and is stretched over it",
                       subject(), image_.size[0], image_.size[1]);
  }
  return {};
}

Function Datum::function(const Domain& domain) const {
  if (expression_) {
    if (domain.was_turned() && expression_->uses("z")) {
      refuse("the mesh is flat, and has been laid along x and y: write the expression without z");
    }
    return std::cref(*expression_);
  }
  if (is(DataSource::Kind::field)) return std::cref(field_);
  if (const auto dim = std::ssize(long_axes(image_)); dim != domain.dim()) {
    refuse("a {}D image cannot be stretched over a {}D mesh", dim, domain.dim());
  }
  return StretchedImage(image_, domain.bounds());
}

MeshSettings pixel_mesh(const Raster& image, MeshSettings settings) {
  const double longest = *std::max_element(image.size.begin(), image.size.end()) - 1;
  settings.box.clear();
  settings.upper.clear();
  for (const int axis : long_axes(image)) {
    settings.box.push_back(image.size[axis] - 1);
    settings.upper.push_back(settings.box.back() / longest);
  }
  settings.lower.assign(settings.box.size(), 0.0);
  return settings;
}

}  // namespace stvf
