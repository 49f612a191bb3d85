#include "statistics/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stvf {

Distribution::Distribution(std::vector<Atom> atoms) : atoms_(std::move(atoms)) {
  // Among equal values the negative weights come first, so that no partial sum overshoots.
  std::sort(atoms_.begin(), atoms_.end(), [](const Atom& a, const Atom& b) {
    return std::pair(a.value, a.weight) < std::pair(b.value, b.weight);
  });
  double total = 0;
  for (const Atom& atom : atoms_) total += atom.weight;
  for (Atom& atom : atoms_) atom.weight /= total > 0 ? total : 1;
}

double Distribution::quantile(double probability) const {
  double below = 0;
  for (const Atom& atom : atoms_) {
    below += atom.weight;
    if (below >= probability - 1e-10) return atom.value;
  }
  return atoms_.back().value;
}

Distribution::Histogram Distribution::histogram(double samples) const {
  const double lowest = atoms_.front().value;
  const double range = atoms_.back().value - lowest;
  const int bins = range > 0 ? std::min(int(std::ceil(2 * std::cbrt(samples))), 60) : 1;
  Histogram result{{}, std::vector<double>(bins)};
  for (int edge = 0; edge <= bins; ++edge) {
    result.edges.push_back(std::lerp(lowest, atoms_.back().value, double(edge) / bins));
  }
  for (const Atom& atom : atoms_) {
    const int bin = range > 0 ? int((atom.value - lowest) / range * bins) : 0;
    result.probabilities[std::min(bin, bins - 1)] += atom.weight;
  }
  return result;
}

}  // namespace stvf
