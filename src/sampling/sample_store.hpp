// Holds the finished samples of one experiment, and keeps their checkpoint up to date.
//
// A finished sample is in exactly one place. Until the round ends it is in the "part" of its group,
// and afterwards in the "total" on the root. The checkpoint mirrors this (storage/checkpoints.hpp).
// The fields of the total are on the disk, but for those that came since it was saved, which the
// first group holds. So the total must be saved before the layout changes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "sampling/batch_list.hpp"
#include "sampling/group_solver.hpp"

namespace stvf {

/// Work may stay unsaved at the end of a round, or of a group, while it is younger than this share
/// of -mc_checkpoint_interval. Short rounds would otherwise spend their time on the disk.
inline constexpr double unsaved_share_of_interval = 0.1;

class SampleStore {
 public:
  /// Reads the checkpoint if the run resumes, and otherwise starts empty. It keeps references to
  /// its arguments. Collective over the world.
  SampleStore(const Job& job, const Experiment& experiment);

  /// Returns the samples of all finished rounds, in order. Only the root has them.
  [[nodiscard]] const StoredTally& total() const { return total_; }
  /// These are the moments of the experiment's target over the total. Only the root has them.
  [[nodiscard]] const Moments& target() const { return target_; }
  /// Returns the number of samples from the first one of the run to the last one that is done.
  [[nodiscard]] std::int64_t extent() const;
  [[nodiscard]] bool has_checkpoint() const { return checkpoints_.generation > 0; }
  /// Tells whether earlier jobs have left any sample or unfinished batch. Only the root knows.
  [[nodiscard]] bool has_earlier_work() const { return has_earlier_work_; }
  /// Returns the lanes of a batch that an earlier job has saved within the gaps, if there is one.
  [[nodiscard]] std::optional<int> saved_lanes(const std::vector<SampleRange>& gaps) const;
  /// The batches from this sample on start their steps from guides (guides/guides.hpp).
  [[nodiscard]] const std::optional<std::int64_t>& first_guided() const {
    return checkpoints_.first_guided;
  }
  void guide_from(std::optional<std::int64_t> sample) { checkpoints_.first_guided = sample; }

  /// If this is true on any rank after a round, the total must be saved before the next. That is so
  /// once a group has saved its part, which the next round would overwrite.
  [[nodiscard]] bool is_total_due() const;

  /// Refuses stored fields that belong to a mesh of another size.
  static void check_mesh_of(const StoredFields& fields, const GroupSolver& solver);
  /// Does the same for all that earlier jobs have left. Collective over the world.
  void check_mesh(const GroupSolver& solver) const;
  /// Returns this rank's piece of a field of the saved total. `solver` may be that of an experiment
  /// on finer meshes. Collective over its first group.
  [[nodiscard]] Moments field(std::size_t index, const GroupSolver& solver) const;

  // The following calls are collective over a group.

  /// After `partly` the record is untouched, but the ensemble must be started again.
  enum class Restored { not_at_all, partly, wholly };
  /// Moves a started ensemble and its record to where the batch was saved, if it was.
  [[nodiscard]] Restored restore_batch(Record& record, GroupSolver& solver);
  void save_batch(const Record& record, const GroupSolver& solver);
  /// Adds solver iterations to the group's part.
  void count(const Iterations& iterations);
  /// Takes a finished batch into the group's part.
  void add(Record& record);
  /// Saves the group's part if it has new samples, and then removes their saved batches.
  void save_part(const GroupSolver& solver);

  // The following calls are collective over the world.

  /// Must precede the saves of a round. The first call writes a total. That takes in the parts
  /// which an earlier job left, since this job's groups would write files of the same names.
  void begin_round(const GroupSolver& solver);
  /// Moves the parts of all groups into the total.
  void end_round(const GroupSolver& solver);
  /// Saves the total, if it has changed.
  void save_total(const GroupSolver& solver);
  /// Replaces the total by the root's `total`.
  void adopt(StoredTally total);

 private:
  void add_to_target(std::size_t first_row);
  /// Lets the groups of a node share one file, if a node has many.
  void choose_files(int group_size);

  const Job& job_;
  const Experiment& experiment_;
  Checkpoints checkpoints_;
  StoredTally total_;
  Moments target_;
  std::vector<Moments> unsaved_fields_;
  SavedPlaces saved_batches_;
  Tally part_;  // It holds this group's samples of this round.
  bool has_earlier_work_ = false;
  bool has_begun_ = false;
  bool is_part_saved_ = true;
  bool is_total_saved_ = true;
  bool has_part_on_disk_ = false;
  Stopwatch since_total_;
  bool uses_bundles_ = false;
  /// These are the first samples of saved batches, which are removed once the saved part has them.
  std::set<std::int64_t> batches_on_disk_;
};

}  // namespace stvf
