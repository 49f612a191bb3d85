// The iteration u <- u - F^-1 R(u) with a shared factor F, under Anderson acceleration (Anderson,
// 1965; Walker and Ni, 2011) in each lane.
//
// With z = F^-1 R(u), the next iterate is the combination of the last few points u - z whose
// weights sum to 1, and give the same combination of the z its least norm z.F z. Since F z = R,
// that norm needs no product with F.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "linalg/conjugate_gradients.hpp"
#include "linalg/shared_factor.hpp"
#include "linalg/small_systems.hpp"

namespace stvf {

class Anderson {
 public:
  /// The points that are combined.
  static constexpr std::size_t depth = 3;

  explicit Anderson(const Simd& simd) : simd_(simd) {}

  /// Begins an iteration. The norms of its first residuals keep single precision in range.
  void start(const SharedFactor& factor, const PerLane<double>& norms);
  /// Sets the step y, which the caller must take as u <- u - y. It is 0 in the lanes that the goal
  /// does not let move.
  void step(std::span<const double> residual, std::span<double> y, const LinearGoal& goal);

 private:
  template <std::size_t Points>
  void combine(std::size_t newest, const PerLane<double>& from_unit, double* y);
  [[nodiscard]] std::array<PerLane<double>, depth> weights(std::size_t points) const;

  Simd simd_;
  const SharedFactor* factor_ = nullptr;
  PerLane<double> norms_{};
  std::size_t steps_ = 0;
  // Point k is in place k modulo the depth. All vectors are in the factor's order.
  SolverArray r_;
  std::array<SolverArray, depth> z_;
  std::array<SolverArray, depth> offsets_;  // of the present iterate from each point
  SmallMatrix<PerLane<double>, depth> products_{};
};

}  // namespace stvf
