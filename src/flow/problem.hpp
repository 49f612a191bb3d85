// The problem with all its input files read, the same on every rank.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "data/datum.hpp"

namespace stvf {

struct Problem {
  /// Collective.
  Problem(Settings given, const Comm& world);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  ~Problem() = default;

  /// What the user should know of how the input was taken.
  [[nodiscard]] std::vector<std::string> notes() const;
  /// The value of every option that can change a sample, with files known by their content.
  [[nodiscard]] std::map<std::string, std::string> identity() const;

  Settings settings;
  Datum g, x0;
  std::optional<Datum> reference;
  Domain domain;
  std::vector<double> increments;  // of -noise_file
};

}  // namespace stvf
