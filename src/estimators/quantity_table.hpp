// The scalar quantities that stvf_mc measures. quantity_table.cpp has one entry for each.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fem/probes.hpp"
#include "flow/ensemble.hpp"

namespace stvf {

/// Of the quantities that the problem has.
[[nodiscard]] std::vector<std::string> quantity_names(const Problem& problem);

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
