// The sampling loop, which every estimator and study runs on: groups draw batches, advance them
// tick by tick, tally them, and save their work as they go.
//
// A finished sample is in exactly one place: the part of its group, until the round ends, and then
// the root's total. The checkpoint mirrors that, with a file for the total, one for each part, and
// one for each batch in mid-path. The Dispatcher says which batch a group runs next, and the
// Coordinator when it saves or stops; neither makes a group wait for another's time step.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "sampling/coordinator.hpp"
#include "sampling/dispatcher.hpp"
#include "sampling/job.hpp"
#include "sampling/observer.hpp"
#include "storage/checkpoints.hpp"

namespace stvf {

/// What the job that wrote a checkpoint had chosen.
struct StoredChoices {
  int lanes = 0;  // 0 if they may change
  std::optional<std::int64_t> first_guided;
};

/// Refuses an experiment that is past the limits or the memory. What is `stored` holds where
/// no option asks for something else.
[[nodiscard]] Layout layout_for(const Job& job, const Experiment& experiment,
                                const std::optional<StoredChoices>& stored = std::nullopt);

/// All calls but the accessors are collective over the world.
class Sampler {
 public:
  /// With -mc_resume, loads what is stored. Writes nothing.
  Sampler(Job& job, Experiment experiment);

  /// Runs those of the first `count` samples that are not done. False if it was stopped.
  [[nodiscard]] bool complete(std::int64_t count, const Outlook& outlook = {});
  /// Takes over the samples of finished runs instead.
  void merge(const std::vector<Path>& folders);

  /// Sorted. On the root alone.
  [[nodiscard]] const StoredTally& total() const { return total_; }
  /// This rank's piece of a field in the total of this sampler, or of one on coarser meshes.
  /// Collective over the first group.
  [[nodiscard]] Moments field_of(const Sampler& sampler, std::size_t field) const;
  /// The count that covers all the samples that are done.
  [[nodiscard]] std::int64_t extent() const;

  [[nodiscard]] const Experiment& experiment() const { return experiment_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const Team& team() const { return team_; }
  [[nodiscard]] const Ensemble& ensemble() const { return ensemble_; }
  [[nodiscard]] bool is_dynamic() const { return dispatcher_.is_dynamic(); }
  [[nodiscard]] double seconds() const { return seconds_; }
  /// Of each group, on the root alone.
  [[nodiscard]] const std::vector<double>& busy_seconds() const { return busy_seconds_; }

 private:
  [[nodiscard]] Layout load_and_lay_out();
  /// Refuses stored fields of another size.
  void check_mesh_of(const StoredFields& fields) const;
  [[nodiscard]] Coordinator coordinator_for(std::int64_t count, const Outlook& outlook) const;
  [[nodiscard]] Order work_on(const BatchList& list, Coordinator& coordinator);
  [[nodiscard]] Order run_batch(const std::vector<std::int64_t>& samples, Coordinator& coordinator);
  void start_batch(const std::vector<std::int64_t>& samples);
  [[nodiscard]] bool restore_batch(Record& record);
  void save_batch(const Record& record);
  void save_part();
  void collect();
  void save_total(std::span<const Moments> new_fields = {});

  /// Bundles, where a node has many groups.
  void choose_files();
  [[nodiscard]] VertexData vertex_data(std::span<const Moments> fields) const;

  Job& job_;
  Experiment experiment_;
  Checkpoints checkpoints_;
  StoredTally total_;
  std::vector<std::int64_t> saved_batches_;  // their first samples
  Layout layout_;
  Team team_;
  Ensemble ensemble_;
  std::vector<CanonicalOrder> orders_;  // of each mesh
  Observer observer_;
  Dispatcher dispatcher_;

  Tally part_;  // this group's samples since the last total
  bool is_part_saved_ = true;
  std::set<std::int64_t> needless_batches_;  // saved, and to be removed once the part is
  bool is_total_saved_ = false;
  double seconds_ = 0;
  double busy_ = 0;
  std::vector<double> busy_seconds_;
};

}  // namespace stvf
