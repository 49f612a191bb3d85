// The value of a DATA option, loaded: a function of position.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "data/expression.hpp"
#include "data/point_field.hpp"
#include "formats/image.hpp"
#include "mesh/domain.hpp"

namespace stvf {

using Function = std::function<double(const Point&)>;

class Datum {
 public:
  /// The root reads the file. Collective.
  Datum(DataSource source, const Comm& world);

  [[nodiscard]] const DataSource& source() const { return source_; }
  [[nodiscard]] bool is(DataSource::Kind kind) const { return source_.kind == kind; }
  /// The option, and the file if there is one: the subject of a message.
  [[nodiscard]] std::string subject() const;
  /// Tells files apart by their content; empty for an expression.
  [[nodiscard]] const std::string& digest() const { return digest_; }

  /// Only the root has its values.
  [[nodiscard]] const Raster& image() const { return image_; }
  [[nodiscard]] std::int64_t field_points() const { return field_points_; }
  [[nodiscard]] bool is_constant() const {
    return expression_ && !expression_->depends_on_position();
  }
  /// See Expression; `function` follows their values.
  [[nodiscard]] std::vector<int> random_variables() const;
  void set_random_variable(int variable, double value) const;

  /// What may be a mistake on this domain, or "".
  [[nodiscard]] std::string note(const Domain& domain) const;
  /// Refuses a datum that has no meaning on the domain. The function refers to this object, and
  /// holds the part of a file that the group's piece needs. For a file it is collective over the
  /// world.
  [[nodiscard]] Function function(const Domain& domain, const Mesh& piece, const Comm& group) const;

  /// The same for the whole mesh, on the root alone.
  [[nodiscard]] Function whole_function(const Domain& domain) const;

 private:
  void check_fits(const Domain& domain) const;

  DataSource source_;
  Comm world_;
  std::optional<Expression> expression_;
  Raster image_;
  PointField field_;  // on the root
  std::int64_t field_points_ = 0;
  std::string digest_;
};

/// The box with one vertex for each pixel and longest side 1.
[[nodiscard]] MeshSettings pixel_mesh(const Raster& image, MeshSettings settings);

}  // namespace stvf
