// Anderson acceleration (Anderson, 1965; Walker and Ni, 2011) of the chord iteration
// u <- u - F^-1 R(u), where R is the residual and F is the factor that all lanes share.
//
// Each lane takes these steps, with weights of its own:
//   1. It solves F z = R(u) for the present iterate u.
//   2. It finds the weights a_k, of sum 1, that minimise the F-norm of sum a_k z_k over the last
//      few iterates. Since F z = R, that norm needs no product with F.
//   3. It moves to the combination sum a_k (u_k - z_k) of the "points" u_k - z_k.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "linalg/shared_factor.hpp"
#include "linalg/small_systems.hpp"

namespace stvf {

/// The whole mesh must lie on one rank, so no call is collective.
class Anderson {
 public:
  /// At most this many points are combined. The value is a heuristic: each further point costs two
  /// stored vectors and one inner product in every step.
  static constexpr std::size_t depth = 5;

  explicit Anderson(const Simd& simd) : simd_(simd) {}

  /// Begins a new iteration, and must precede `step`. The factor must outlive the iteration.
  /// Residuals are divided by `norms`, the norms of the first ones, to keep them within the range
  /// of single precision.
  void start(const SharedFactor& factor, const PerLane<double>& norms);
  /// Takes the residual at the present iterate u, and moves u to the next in the lanes that `moves`
  /// marks.
  void step(std::span<const double> residual, const PerLane<bool>& moves, std::span<double> u);

 private:
  template <std::size_t Points>
  void combine(std::size_t newest, const PerLane<double>& from_unit, double* u);
  [[nodiscard]] std::array<PerLane<double>, depth> weights(std::size_t points) const;

  Simd simd_;
  const SharedFactor* factor_ = nullptr;
  PerLane<double> norms_{};
  std::size_t steps_ = 0;
  // All vectors are in the factor's elimination order. The data of point k have index k modulo
  // `depth`.
  SolverArray r_;
  std::array<SolverArray, depth> z_;
  /// An offset is the present iterate minus a point.
  std::array<SolverArray, depth> offsets_;
  /// This is the Gram matrix G_ij = z_i . F z_j.
  SmallMatrix<PerLane<double>, depth> products_{};
};

}  // namespace stvf
