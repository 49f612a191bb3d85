// What a rank holds to solve the batches of one experiment under one layout.
#pragma once

#include <span>
#include <vector>

#include "sampling/experiment.hpp"
#include "sampling/job.hpp"
#include "sampling/layout.hpp"
#include "storage/checkpoints.hpp"

namespace stvf {

struct GroupSolver {
  /// Builds the meshes, data and solvers of all groups, which share the work on the data. It may
  /// refuse the data. Collective over the world.
  GroupSolver(const Job& job, const Experiment& solved, Layout chosen, Team ranks);

  /// Says how this rank's `fields` and the states of its paths go into an archive.
  [[nodiscard]] VertexData vertex_data(std::span<const Moments> fields = {}) const;

  const Experiment& experiment;
  Layout layout;
  Team team;
  Ensemble ensemble;
  Observer observer;
  std::vector<CanonicalOrder> orders;  // There is one for each mesh.
};

}  // namespace stvf
