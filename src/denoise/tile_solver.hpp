// Solves the denoising problem of Rudin, Osher and Fatemi (1992) on up to eight tiles at once, one
// in each lane. With values in units of the weight, and lengths in units of a pixel's width, the
// result u for the noisy tile g minimises
//
//     the integral of  sqrt(|grad u|^2 + epsilon^2) + (u - g)^2/2.
//
// That is one implicit step of length 1 of the flow from g, which is taken with lumped mass and
// Neumann conditions on a mesh with a vertex for each pixel. A mask weighs the term (u - g)^2/2.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "denoise/tiles.hpp"
#include "solver/step_solver.hpp"

namespace stvf {

/// What the tiles of a batch have in common.
struct TileProblem {
  Shape shape{};
  Point spacing{1, 1, 1};
  double epsilon = 0;
  double accuracy = 0;  // This bounds the root mean square error of the solve.
  double range = 0;     // This bounds the range of the values.
  int lanes = max_lanes;

  bool operator==(const TileProblem&) const = default;
};

struct TileBatch {
  TileProblem problem;
  /// These hold g before the solve, and u after it. A batch without tiles tells a worker to stop.
  std::vector<std::vector<double>> tiles;
  std::vector<double> mask;  // All tiles share this mask. An empty mask is 1 everywhere.
  std::string failure;

  static auto members(auto& self) {
    return std::tie(self.problem, self.tiles, self.mask, self.failure);
  }
};

/// Keeps its mesh and solver for as long as the batches have the same problem and no mask. Not
/// collective.
class TileSolver {
 public:
  explicit TileSolver(InstructionSet instructions) : instructions_(instructions) {}

  /// Replaces each tile by its denoised version. Sets `batch.failure` if the solver fails.
  void solve(TileBatch& batch);

 private:
  void prepare(const TileBatch& batch);

  InstructionSet instructions_;
  TileProblem problem_;
  std::unique_ptr<Space> space_;
  std::vector<std::int64_t> pixel_of_;  // This maps each vertex to its pixel.
  std::unique_ptr<StepSolver> solver_;
};

}  // namespace stvf
