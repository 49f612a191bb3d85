// The line that shows the progress of sampling.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "base/console.hpp"
#include "statistics/moments.hpp"

namespace stvf {

/// How a run with a tolerance stands, beyond the samples that are being drawn.
struct Outlook {
  std::string errors;  // This lists the parts of the error. It is empty if there is no tolerance.
  double seconds = 0;  // So much time is forecast after the present samples.
  bool is_lower_bound = true;

  /// Returns the errors and the time left until the tolerance is met, with `more_seconds` added for
  /// the present samples.
  [[nodiscard]] std::string text(double more_seconds = 0) const;
};

class ProgressLine {
 public:
  /// What a round samples.
  struct Subject {
    std::string label;     // This starts the line.
    std::string quantity;  // It is empty if the round has several terms, which share no mean.
    Moments earlier;       // These are of the quantity, over the samples of earlier rounds.
    std::int64_t goal = 0;
    /// Only independent samples get an error bar, since the spread of Sobol points says nothing of
    /// their error.
    bool are_independent = true;
  };

  ProgressLine(Subject subject, Outlook outlook)
      : subject_(std::move(subject)), outlook_(std::move(outlook)) {}

  [[nodiscard]] bool is_due() const { return line_.is_due(); }
  /// `share` of the round's work is done, and `values` has the moments of its finished samples.
  void show(double share, Moments values);
  void clear() const { line_.clear(); }

 private:
  Subject subject_;
  Outlook outlook_;
  StatusLine line_;
};

}  // namespace stvf
