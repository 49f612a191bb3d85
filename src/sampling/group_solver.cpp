#include "sampling/group_solver.hpp"

#include <utility>

namespace stvf {

GroupSolver::GroupSolver(const Job& job, const Experiment& solved, Layout chosen, Team ranks)
    : experiment(solved),
      layout(chosen),
      team(std::move(ranks)),
      ensemble(job.problem(), experiment.plan,
               job.problem().domain.pieces(team.group, team.peers, experiment.plan.finest()),
               team.group, {layout.lanes, job.instructions()}, team.peers),
      observer(experiment.make_observer(ensemble)) {
  for (int refinements = 0; refinements <= experiment.plan.finest(); ++refinements) {
    orders.emplace_back(ensemble.spaces()[refinements]);
  }
}

VertexData GroupSolver::vertex_data(std::span<const Moments> fields) const {
  VertexData data{.group = team.group, .lanes = layout.lanes, .fields = fields};
  for (const auto& [refinements, width] : experiment.shape.fields) {
    data.field_layouts.push_back({orders[refinements], width});
  }
  for (const int lanes : {layout.lanes, guide_count}) {
    for (const Member& member : experiment.plan.members) {
      data.state_layouts.push_back({orders[member.refinements], Paths::saved_width(lanes)});
    }
  }
  return data;
}

}  // namespace stvf
