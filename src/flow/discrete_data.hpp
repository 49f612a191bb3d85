// The data of the problem as P1 functions. By default they are L2 projections, as in the paper.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "fem/nested_spaces.hpp"
#include "flow/forcing.hpp"
#include "flow/problem.hpp"
#include "noise/noise_term.hpp"

namespace stvf {

/// Holds the data on one of the nested meshes, that after `refinements` halvings. What belongs to
/// the vertices of the run's own mesh (a stored field, vertex noise) is the same function on every
/// finer mesh. All calls but `mask` are collective.
class DiscreteData {
 public:
  /// The `peers`, which hold the same piece in other groups, share the work of the constructor.
  DiscreteData(const Problem& problem, const NestedSpaces& spaces, int refinements,
               Comm peers = Comm::self());

  /// Returns g and the source for a discretisation on this mesh. The result refers to this object.
  /// Unless `eigenfunctions` is 0, g is projected onto that many eigenfunctions of the Laplacian.
  [[nodiscard]] Forcing forcing(const Model& model, int eigenfunctions = 0) const;
  /// Returns the mask at all vertices, or an empty field if the model has none.
  [[nodiscard]] const Consistent<Field>& mask() const { return mask_; }
  /// Returns the initial value of each sample of the batch, with the lanes interleaved.
  [[nodiscard]] Consistent<Field> x0(const Batch& batch, const Randomness& randomness,
                                     const Simd& simd) const;
  /// Returns the values of -reference at all vertices.
  [[nodiscard]] Consistent<Field> reference() const;

 private:
  /// Returns the datum as a function of the element space, which is 0 on a Dirichlet boundary. If
  /// `as_element` is false, returns its values at all vertices instead.
  [[nodiscard]] Consistent<Field> discretised(const Datum& datum, bool as_element = true) const;
  [[nodiscard]] Consistent<Field> g_without_noise(double time) const;
  [[nodiscard]] Consistent<Field> with_noise_of_g(Consistent<Field> g) const;
  [[nodiscard]] Consistent<Field> source_at(double time) const;
  [[nodiscard]] Consistent<Field> weights(const Datum& mask) const;
  void add_vertex_noise(double amplitude, const Draws& draws, Consistent<Field>& values) const;

  const Problem& problem_;
  const NestedSpaces& spaces_;
  int refinements_;
  /// After the constructor the groups go their own ways, and this holds only the rank itself.
  Comm peers_;
  /// This is -stvf_mask alone.
  Consistent<Field> given_mask_;
  /// This mask also hides the pixels that g lacks.
  Consistent<Field> mask_;
  /// This is g at t = 0.
  Consistent<Field> g_;
  /// The source is kept here only if it does not depend on time.
  std::optional<Consistent<Field>> source_;
  /// This is x0 before its vertex noise. It is empty if x0 has random variables.
  Consistent<Field> x0_;
};

/// Returns the bytes that one time step of a Forcing takes on a rank with so many vertices.
[[nodiscard]] double bytes_of_forcing(const Problem& problem, double vertices);

/// Projects each lane onto the first `count` sine modes of the bounding box, which are the
/// eigenfunctions of its Laplacian. Does nothing if `count` is 0. Collective.
void cut_to_eigenfunctions(const Space& space, int count, std::span<double> values,
                           std::size_t lanes);

}  // namespace stvf
