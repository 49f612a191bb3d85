// Shares batches of tiles among the ranks. Only the root holds the picture.
#pragma once

#include <cstddef>
#include <functional>

#include "denoise/tile_solver.hpp"
#include "parallel/comm.hpp"

namespace stvf {

/// A batch is the same whichever rank solves it, and so is the result.
class Workers {
 public:
  /// Runs `direct` on the root, while the other ranks solve what it hands out. A failure reaches
  /// all ranks. Collective.
  static void employ(const Comm& world, const std::function<void(Workers&)>& direct);

  /// Both are called in the order of the batches.
  void solve(std::size_t batches, const std::function<TileBatch(std::size_t)>& make,
             const std::function<void(std::size_t, const TileBatch&)>& take);
  /// Of the root's solver.
  void free_memory() { solver_ = TileSolver(instructions_); }

 private:
  explicit Workers(const Comm& world);

  Comm world_;
  InstructionSet instructions_;
  TileSolver solver_;
};

}  // namespace stvf
