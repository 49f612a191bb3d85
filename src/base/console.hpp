// What a program prints, and its clock.
#pragma once

#include <string>

#include "base/machine.hpp"

namespace stvf {

/// Makes `say` silent, as on all ranks but the first.
void stay_silent();
/// A closed pipe or a full log does not end the run.
void say(const std::string& text);

/// A line that is rewritten in place on a terminal, and ever more rarely appended to a log.
class StatusLine {
 public:
  StatusLine();

  [[nodiscard]] bool is_due() const { return clock_.seconds() >= due_; }
  /// Adds the time that the rest will take.
  void show(const std::string& text, double work_done, double work_left);
  void show(const std::string& text);
  /// The time that the rest will take, at the pace since this line was made.
  [[nodiscard]] double seconds_left(double work_done, double work_left) const;
  void clear() const;

 private:
  bool is_terminal_;
  Stopwatch clock_;
  double due_;
};

/// Since the program started.
[[nodiscard]] double elapsed_seconds();

}  // namespace stvf
