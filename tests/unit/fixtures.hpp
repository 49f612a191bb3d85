// What several test files set up.
#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "ensemble/ensemble.hpp"

namespace stvf::test {

/// Options from words with blanks between them.
[[nodiscard]] Options options_of(const std::string& words, const Comm& comm = Comm::world(),
                                 Program program = Program::mc);

/// The message with which the action refuses, or "" if it does not.
[[nodiscard]] std::string refusal_of(const std::function<void()>& action);

/// A unit box with its inner vertices moved at random, the same on every rank.
[[nodiscard]] Mesh shaken_box(int dim, int cells, unsigned seed);
/// This rank's piece of it.
[[nodiscard]] Mesh piece_of(const Mesh& whole);

/// Uniform on (-1, 1) at the free vertices, whatever the partition.
[[nodiscard]] Consistent<Field> random_function(const Space& space, std::uint64_t seed,
                                                int lanes = 1);

/// Runs of the options on one group of all ranks.
struct Solved {
  Solved(const std::string& words, const Simd& simd);
  void run(const std::vector<std::int64_t>& samples);

  Problem problem;
  Ensemble ensemble;
};

/// A folder that all ranks know.
class SharedFolder {
 public:
  SharedFolder();
  ~SharedFolder();
  SharedFolder(const SharedFolder&) = delete;
  SharedFolder& operator=(const SharedFolder&) = delete;

  std::string path;

 private:
  TemporaryFolder own_;
};

}  // namespace stvf::test
