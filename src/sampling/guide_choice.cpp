#include "sampling/guide_choice.hpp"

namespace stvf {
namespace {

/// With this many batches for each group, guides that do not help add less than a tenth to the
/// time.
constexpr int batches_if_in_doubt = 16;
/// Where guides help, they cost up to two batches with their factors, and save at least a quarter
/// of each batch. They therefore pay from this many batches on.
constexpr int batches_if_promising = 8;

}  // namespace

std::optional<std::int64_t> first_guided_sample(const Problem& problem, int groups,
                                                std::int64_t samples) {
  const Settings& settings = problem.settings;
  const NoiseSettings& noise = settings.noise;
  // Paths that differ at every vertex and in every step have nothing to learn from each other.
  if (noise.sigma > 0 && noise.space == NoiseSettings::Space::nodal) return std::nullopt;
  const std::int64_t batch_on_each = std::int64_t{groups} * max_lanes;
  const std::int64_t first = settings.sampling.first_sample;
  if (settings.sampling.tolerance) {
    return (first / max_lanes) * max_lanes + batches_if_in_doubt * batch_on_each;
  }
  const bool is_promising = noise.is_factor() && settings.x0.noise == 0 &&
                            problem.x0.random_variables().empty() && problem.domain.dim() > 1;
  const int batches = is_promising ? batches_if_promising : batches_if_in_doubt;
  // In 1D a step is so cheap that the tests of the guides on their own paths cost twice as much in
  // proportion.
  const int weight = problem.domain.dim() == 1 ? 2 : 1;
  return samples >= weight * batches * batch_on_each ? std::optional<std::int64_t>(0)
                                                     : std::nullopt;
}

}  // namespace stvf
