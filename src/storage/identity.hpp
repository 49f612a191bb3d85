// What makes two runs the same problem, so that their samples may be combined.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "flow/ensemble.hpp"
#include "flow/problem.hpp"

namespace stvf {

/// The value of every option that can change a sample, as the run has resolved it: files are known
/// by their content, and a box by its cells and corners, whichever option or image gave them.
class Identity {
 public:
  enum class Use { resume, merge };
  using Values = std::map<std::string, std::string>;

  Identity() = default;
  Identity(const Problem& problem, const EnsemblePlan& plan);

  /// What a run with -mc_limit chose for a level, from the text of its checkpoint.
  [[nodiscard]] static std::optional<int> steps_in(const std::string& stored_text);

  /// As a checkpoint holds it: a name and a value on each line.
  [[nodiscard]] std::string text() const;
  /// Refuses the text of another problem, from a checkpoint in that output folder.
  void check(const std::string& stored_text, Use use, const Path& folder) const;

 private:
  void upgrade(Values& stored, const Path& folder) const;

  Values values_;
  std::vector<std::string> site_tolerances_;
  Values box_of_picture_;  // empty if no datum is an image
};

}  // namespace stvf
