// The line search of Newton's method, which gives each lane a step length of its own.
//
// The first Model::full_step_iterations iterations take full steps, which need not lower the energy
// but converge sooner. Later ones backtrack on the convex energy that the time step minimises,
// whose gradient is R.
#pragma once

#include "solver/step_equation.hpp"

namespace stvf {

/// Moves the owned rows of the iterate to u - t y, for the `direction` y that solves A y = R. The
/// residual is out of date afterwards. Collective.
void search_line(StepEquation& equation, const Stopping& stopping, const double* direction,
                 int iteration);

}  // namespace stvf
