// The fidelity term under a mask m. With S the diagonal matrix of the square roots of m at the
// vertices, the term in the residual is
//
//     P (u - g),     P = tau lambda S M S.
//
// P is symmetric and positive semidefinite, equals m tau lambda M for a constant m, and ignores g
// at a vertex with m = 0. Masks lie outside the paper's scheme.
#pragma once

#include <vector>

#include "fem/space.hpp"

namespace stvf {

struct MaskedFidelity {
  /// `mask` has m at all vertices.
  MaskedFidelity(const Space& space, const Model& model, const Consistent<Field>& mask);

  /// Holds this rank's part of P, in edge form.
  std::vector<double> matrix;
  /// Holds C = 1 + tau lambda m for each row.
  std::vector<double> mass_factor;
  /// With D the lumped mass, M + P >= C D/(dim + 2). So the error bound of solver/stopping.hpp
  /// holds if the squares of the residual's rows have these weights, 1/(C D).
  std::vector<double> residual_weights;
  /// With the weights 1/(C^2 D), the norm of the load gives the size of the solution.
  std::vector<double> load_weights;
};

}  // namespace stvf
