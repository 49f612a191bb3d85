#include "solver/chord.hpp"

#include <algorithm>
#include <cmath>

namespace stvf {
namespace {

// The first six iterations may gain little while flat parts settle. After those each must gain 30%
// on average, or Newton's method would be quicker. Both figures are empirical.
double allowed_progress(int iterations) { return 10 * std::pow(0.7, iterations); }

}  // namespace

ChordOutcome Chord::iterate(const SharedFactor& factor) {
  anderson_.start(factor, equation_.residuals.weighted);
  ChordOutcome outcome;
  for (; stopping_.active_lanes() > 0 &&
         stopping_.slowest_progress() <= allowed_progress(outcome.iterations);
       ++outcome.iterations) {
    outcome.lane_iterations += stopping_.active_lanes();
    PerLane<bool> moves{};
    for (int l = 0; l < max_lanes; ++l) moves[l] = stopping_.is_active(l);
    anderson_.step(equation_.r, moves, equation_.u);
    equation_.evaluate(equation_.u.data());
    stopping_.judge(equation_.residuals);
  }
  return outcome;
}

bool Chord::starts_well(const SharedFactor& factor, Consistent<Field> u) {
  constexpr int most_iterations = 15;  // They must reduce the residual twentyfold.
  equation_.evaluate(u.data());
  const PerLane<double> first = equation_.residuals.weighted;
  PerLane<bool> moves{};
  for (int l = 0; l < max_lanes; ++l) moves[l] = first[l] > 0;
  anderson_.start(factor, first);
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    anderson_.step(equation_.r, moves, u);
    equation_.evaluate(u.data());
    for (int l = 0; l < max_lanes; ++l) {
      moves[l] &=
          !(equation_.residuals.weighted[l] <= allowed_progress(most_iterations) * first[l]);
    }
    if (!std::ranges::max(moves)) return true;
  }
  return false;
}

}  // namespace stvf
