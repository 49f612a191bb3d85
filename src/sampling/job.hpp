// One call of stvf_mc or stvf_study: its problem, its machine and its folder.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "flow/problem.hpp"
#include "marking/adaptation.hpp"
#include "sampling/layout.hpp"
#include "storage/folder.hpp"

namespace stvf {

/// All calls but the accessors are collective over the world.
class Job {
 public:
  Job(const Options& options, const Comm& world);

  [[nodiscard]] const Comm& world() const { return world_; }
  [[nodiscard]] const Problem& problem() const { return *problem_; }
  [[nodiscard]] const Settings& settings() const { return problem_->settings; }
  [[nodiscard]] const Machine& machine() const { return machine_; }
  /// A job with a single sample divides its mesh among all ranks, however small it is. Users expect
  /// that, and their scripts expect the .pvtu files of a group.
  [[nodiscard]] bool is_one_shared_path() const { return is_one_shared_path_; }
  /// Returns the instruction set of -mc_simd, or else the best that all nodes have, so that a
  /// sample does not depend on where it runs.
  [[nodiscard]] InstructionSet instructions() const { return instructions_; }

  /// Builds the adapted meshes up to that many refinements, if the run has any.
  void adapt_mesh(int refinements) { stvf::adapt_mesh(*problem_, refinements); }
  /// Builds the next one ahead of need. Only the root calls it.
  void adapt_ahead() { stvf::adapt_ahead(*problem_); }
  /// Returns the solver options that no rank has read so far.
  [[nodiscard]] std::vector<std::string> unread_petsc_options() const;
  /// Refuses those of them that building a solver should have read.
  void check_petsc_options() const;

  /// Ends the set-up and claims the output folder, in which no result changes before. Further calls
  /// do nothing.
  void claim_folder();
  [[nodiscard]] bool has_claimed_folder() const { return !stage_; }
  [[nodiscard]] double setup_seconds() const { return setup_seconds_; }
  [[nodiscard]] double setup_cpu_seconds() const { return setup_cpu_seconds_; }

 private:
  Comm world_;
  std::optional<InStage> stage_;
  std::unique_ptr<Problem> problem_;
  std::optional<OutputFolder> folder_;
  InstructionSet instructions_{};
  Machine machine_;
  bool is_one_shared_path_ = false;
  double setup_seconds_ = 0;
  double cpu_before_ = 0;
  double setup_cpu_seconds_ = 0;
};

}  // namespace stvf
