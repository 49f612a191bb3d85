// Whether a mesh and a time step resolve the functions that the user has given. Levels that are all
// too coarse for a thin feature agree with each other, and would seem to have converged.
//
// The functions are x0, g, the mask, the source, and the weights in the user's formulas: the parts
// of a formula that depend on position and time alone (Formula::weights).
#pragma once

#include <map>

#include "fem/space.hpp"
#include "flow/problem.hpp"

namespace stvf {

/// How well one mesh resolves a set of functions. The worst of them counts.
struct Resolution {
  /// Whether the means around the vertices keep most of each function's variance over the domain.
  bool is_enough = true;
  /// The largest share of a function's squared norm that its projection on the mesh loses.
  double missed_share = 0;

  [[nodiscard]] Resolution with(const Resolution& other) const;
};

/// A function that only a quantity uses must not hold up the verdict on the other quantities, so it
/// is judged apart.
struct MeshResolution {
  /// `space` is on the run's mesh after so many more halvings. The `peers`, which hold the same
  /// piece in other groups, share the work. Collective over the world.
  [[nodiscard]] static MeshResolution of(const Problem& problem, const Space& space,
                                         int refinements, const Comm& peers = Comm::self());

  Resolution of_solution;  // This covers all functions that the solution depends on.
  Resolution of_g;
  std::map<const Formula*, Resolution> of_quantities;
};

/// Refuses a function whose changes in time the run's steps do not follow. A run needs this before
/// it estimates its bias. Collective over the world.
void check_resolution_in_time(const Problem& problem, const Space& space);

}  // namespace stvf
