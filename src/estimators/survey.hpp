// Gathers the evidence on a value from the samples of the levels and the trials. The samples are on
// the root alone. A survey keeps its sums, so a later call reads only the samples that are new.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tuple>

#include "estimators/levels.hpp"
#include "statistics/running_estimate.hpp"

namespace stvf {

class Survey {
 public:
  Survey(const Problem& problem, const Quantities& quantities, const Levels& levels)
      : problem_(problem), settings_(problem.settings), quantities_(quantities), levels_(levels) {}

  /// Uses the samples that `effort` counts. There must be at least one on each of its levels.
  /// Values are told apart by their names.
  [[nodiscard]] Evidence evidence(const PathValue& value, const Effort& effort) const;

 private:
  /// A value on one path of a sample, less that on the path `from` if there is one.
  struct View {
    Coupled to = Coupled::fine;
    std::optional<Coupled> from;
  };
  struct Sums {
    RunningEstimate running;
    Carriers carriers;
    double largest_value = 0;
    std::int64_t samples = 0;
  };

  /// Returns the sums over those of the sampler's first `count` samples that it has.
  [[nodiscard]] const Sums& sums(const Sampler& sampler, const PathValue& value, View view,
                                 std::int64_t count) const;
  [[nodiscard]] Observed observed(const Sampler& sampler, const PathValue& value, View view,
                                  std::int64_t count) const;
  [[nodiscard]] Observed change(const Sampler& sampler, const PathValue& value, Coupled from,
                                Coupled to, std::int64_t count) const;
  [[nodiscard]] MeshEvidence mesh(const PathValue& value, std::size_t l) const;
  [[nodiscard]] LevelEvidence level(const PathValue& value, const Counts& counts,
                                    std::size_t l) const;
  [[nodiscard]] double size_of(const PathValue& value, const Counts& counts) const;
  [[nodiscard]] Scale scale(const PathValue& value, const Counts& counts,
                            const Observed& on_level_0) const;

  const Problem& problem_;
  const Settings& settings_;
  const Quantities& quantities_;
  const Levels& levels_;
  /// The first changes of a trial are kept apart from all of them, so the key ends with whether the
  /// count is beyond those.
  mutable std::map<std::tuple<const Sampler*, std::string, Coupled, std::optional<Coupled>, bool>,
                   Sums>
      sums_;
};

}  // namespace stvf
