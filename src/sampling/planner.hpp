// Turns the experiments and counts of a round into layouts and a choice of guides, from their sizes
// and the job's machine. Nothing here is collective.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "sampling/experiment.hpp"
#include "sampling/job.hpp"

namespace stvf {

/// What the planner knows of a term.
struct Demand {
  const Experiment* experiment = nullptr;
  std::int64_t before = 0;  // The earlier rounds have asked for so many samples.
  std::int64_t after = 0;   // With this round they are so many.
  std::optional<Layout> present;
  std::optional<int> saved_lanes;  // An unfinished batch can go on only with its own lanes.
  std::optional<std::int64_t> first_guided;
  bool may_choose_guides = false;
};

struct TermPlan {
  Layout layout;
  double seconds = 0;  // This is the modelled time of one batch.
  std::optional<std::int64_t> first_guided;
};

struct RoundPlan {
  std::vector<TermPlan> terms;
  /// This counts the guides of all terms that have chosen them, even from a later sample on.
  MemoryLoad memory;

  static auto members(auto& self) { return std::tie(self.terms, self.memory); }
};

[[nodiscard]] RoundPlan plan_round(const Job& job, std::vector<Demand> demands);

/// Returns the size of the group that would solve one sample of the experiment quickest.
[[nodiscard]] int best_group_size(const Job& job, const Experiment& experiment);

/// Refuses terms that are past the limits of size, or that cannot fit the memory together.
void check_room(const Job& job, std::span<const Demand> demands);

/// Returns the most bytes that a rank may hold for the terms, however many samples they get. It
/// leaves out the rows of those samples.
[[nodiscard]] double most_bytes_per_rank(const Job& job, std::span<const Experiment> experiments);

}  // namespace stvf
