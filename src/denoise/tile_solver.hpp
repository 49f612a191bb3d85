// Denoises up to eight tiles at once, by one implicit step of the flow with lumped mass and no flux
// through the boundary. In units of the weight, and of a pixel's width, a step of length 1 from g
// is
//
//     the minimiser of  integral of sqrt(|grad u|^2 + epsilon^2) + (u - g)^2/2.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "denoise/tiles.hpp"
#include "flow/step_solver.hpp"

namespace stvf {

/// What the tiles of a batch have in common.
struct TileProblem {
  Shape shape{};
  Point spacing{1, 1, 1};
  double epsilon = 0;
  double accuracy = 0;  // a bound on the root mean square error
  double range = 0;     // of the values, at most
  int lanes = max_lanes;

  bool operator==(const TileProblem&) const = default;
};

struct TileBatch {
  TileProblem problem;
  std::vector<std::vector<double>> tiles;  // g, and then u; none ends the work
  std::vector<double> mask;                // of all its tiles; empty if that is 1
  std::string failure;

  static auto members(auto& self) {
    return std::tie(self.problem, self.tiles, self.mask, self.failure);
  }
};

/// Keeps its mesh and solver for as long as the batches are alike. Not collective.
class TileSolver {
 public:
  explicit TileSolver(InstructionSet instructions) : instructions_(instructions) {}

  void solve(TileBatch& batch);

 private:
  void prepare(const TileBatch& batch);

  InstructionSet instructions_;
  TileProblem problem_;
  std::unique_ptr<Space> space_;
  std::vector<std::int64_t> pixel_of_;  // each vertex
  std::unique_ptr<StepSolver> solver_;
};

}  // namespace stvf
