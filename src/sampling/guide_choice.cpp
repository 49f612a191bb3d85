#include "sampling/guide_choice.hpp"

#include <cstdint>

namespace stvf {

// Guides cost a group one and a quarter batches. Under the paper's noise or tracking noise and a
// fixed x0 they save a third of each batch, and on short paths, which have no time for factors of
// their own, half or more. Elsewhere they may save nothing, and must then add less than a tenth.
bool guides_pay(const Problem& problem, const EnsemblePlan& plan, int groups, SampleRange samples) {
  const NoiseSettings& noise = problem.settings.noise;
  // Paths that differ at every vertex and in every step have nothing to learn from each other.
  if (noise.sigma > 0 && noise.space == NoiseSettings::Space::nodal) return false;
  const bool is_tracking =
      noise.type == NoiseSettings::Type::tracking && noise.space == NoiseSettings::Space::scalar;
  const bool is_promising = (noise.is_factor() || is_tracking) && problem.settings.x0.noise == 0 &&
                            problem.x0.random_variables().empty() && problem.domain.dim() > 1;
  // In 1D a step is so cheap that the guides' tests of themselves cost twice as much in proportion.
  int batches = problem.domain.dim() == 1 ? 32 : 16;
  if (is_promising) {
    constexpr int steps_of_short_path = 20;
    // A single group gets one batch back, if the guides are among its samples.
    const bool gets_batch_back = groups == 1 && problem.increments.empty() &&
                                 samples.first <= first_guide &&
                                 first_guide + guide_count <= samples.end;
    if (plan.ticks <= steps_of_short_path) {
      batches = gets_batch_back ? 2 : 3;
    } else {
      batches = gets_batch_back ? 3 : 6;
    }
  }
  return samples.end - samples.first >= std::int64_t{batches} * max_lanes * groups;
}

}  // namespace stvf
