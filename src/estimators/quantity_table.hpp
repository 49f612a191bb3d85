// The scalar quantities that stvf_mc measures. quantity_table.cpp has one entry for each.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "ensemble/ensemble.hpp"
#include "estimators/magnitude.hpp"
#include "fem/formula_integral.hpp"
#include "fem/probes.hpp"

namespace stvf {

struct NamedQuantity {
  std::string name;
  Magnitude magnitude;
  /// Only a user's quantity has a formula, from which its magnitude follows.
  const Formula* formula = nullptr;
};

/// Returns the built-in quantities that the problem has, and then the user's. Refuses a user's name
/// that a built-in quantity has, or could have with other options.
[[nodiscard]] std::vector<NamedQuantity> quantities_of(const Problem& problem);

/// Measures the quantities on one member of an ensemble. All calls are collective.
class QuantityEvaluator {
 public:
  QuantityEvaluator(const Ensemble& ensemble, std::size_t member);

  /// Returns the quantities at the present time, in the order of `quantities_of`. Refuses a formula
  /// that is not finite.
  [[nodiscard]] std::vector<PerLane<double>> evaluate();

 private:
  void set_reference(Consistent<Field> values);

  const Ensemble& ensemble_;
  const Paths& paths_;
  Probes probes_;
  Consistent<Field> reference_;
  Additive<Field> reference_weights_;
  std::vector<FormulaIntegral> formulas_;
};

}  // namespace stvf
