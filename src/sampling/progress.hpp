// The progress of sampling.
#pragma once

#include <cstdint>
#include <string>

#include "base/console.hpp"
#include "statistics/moments.hpp"

namespace stvf {

class ProgressLine {
 public:
  /// `label` starts the line. Of `goal` samples, `before` were done already. Only independent
  /// samples get an error bar, since the spread of Sobol points says nothing of their error.
  ProgressLine(std::string label, std::string quantity, std::int64_t before, std::int64_t goal,
               bool are_independent);

  /// `work` counts the samples since then, with fractions for those under way.
  void show(double work, const Moments& values);
  void clear() const { line_.clear(); }

 private:
  std::string label_, quantity_;
  std::int64_t before_, goal_;
  bool are_independent_;
  StatusLine line_;
};

}  // namespace stvf
