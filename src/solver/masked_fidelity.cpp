#include "solver/masked_fidelity.hpp"

#include <cmath>

#include "base/error.hpp"

namespace stvf {

MaskedFidelity::MaskedFidelity(const Space& space, const Model& model,
                               const Consistent<Field>& mask)
    : matrix(space.mass_matrix(model.mass)) {
  STVF_ASSERT(std::ssize(mask) == space.vertices());
  const Sparsity& sparsity = space.sparsity();
  const double fidelity = model.tau() * model.lambda;
  std::vector<double> roots;
  for (int i = 0; i < sparsity.rows; ++i) {
    roots.push_back(std::sqrt(mask[i]));
    mass_factor.push_back(1 + fidelity * mask[i]);
    residual_weights.push_back(space.inverse_lumped_mass()[i] / mass_factor[i]);
    load_weights.push_back(residual_weights[i] / mass_factor[i]);
  }
  std::vector<double> sums(sparsity.rows);
  sparsity.multiply(matrix.data(), roots.data(), sums.data());
  sparsity.for_edges([&](int i, int j, int e) { matrix[e] *= fidelity * roots[i] * roots[j]; });
  for (int i = 0; i < sparsity.rows; ++i) {
    matrix[sparsity.edges() + i] = fidelity * roots[i] * sums[i];
  }
}

}  // namespace stvf
