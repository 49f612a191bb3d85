// Quantiles and histograms. Weights may be negative, as in the telescoping sum over levels.
#pragma once

#include <cstddef>
#include <vector>

namespace stvf {

class Distribution {
 public:
  struct Atom {
    double value;
    double weight;
  };

  /// Needs at least one atom. The weights are scaled to sum to 1.
  explicit Distribution(std::vector<Atom> atoms);

  /// The least value at which the distribution function, made monotone, reaches the probability.
  [[nodiscard]] double quantile(double probability) const;

  [[nodiscard]] std::size_t atoms() const { return atoms_.size(); }

  struct Histogram {
    std::vector<double> edges;
    std::vector<double> probabilities;
  };
  /// With as many bins as so many samples can fill, by Rice's rule.
  [[nodiscard]] Histogram histogram(double samples) const;

 private:
  std::vector<Atom> atoms_;  // sorted
};

}  // namespace stvf
