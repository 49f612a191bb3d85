// The scalar quantities that stvf_mc measures. quantity_table.cpp has one entry for each.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fem/probes.hpp"
#include "flow/ensemble.hpp"

namespace stvf {

/// How large a quantity can be, which tells the verdict what an unseen path may be worth. On a
/// plateau of height a it is about a^degree times the plateau's volume, its surface, or 1.
struct Magnitude {
  enum class Extent { volume, surface, point };
  int degree = 0;
  Extent extent = Extent::point;
  bool is_always_random = false;  // even where the solution is not
};

struct NamedQuantity {
  std::string name;
  Magnitude magnitude;
};

/// The quantities that the problem has, in the order of their columns.
[[nodiscard]] std::vector<NamedQuantity> quantities_of(const Problem& problem);

/// Measures them on one member of an ensemble. All calls are collective.
class QuantityEvaluator {
 public:
  QuantityEvaluator(const Ensemble& ensemble, std::size_t member);

  /// At the present time, in the order of their names.
  [[nodiscard]] std::vector<PerLane<double>> evaluate() const;

 private:
  void set_reference(Consistent<Field> values);

  const Ensemble& ensemble_;
  const Paths& paths_;
  Probes probes_;
  Consistent<Field> reference_;
  Additive<Field> reference_weights_;
};

}  // namespace stvf
