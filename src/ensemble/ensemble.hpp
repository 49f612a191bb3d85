// An ensemble is several discretisations of one problem, its members. They are driven by the same
// noise and advanced together, so that they can be compared without storing a path. Plain Monte
// Carlo has a single member. Time advances in ticks, which are the time steps of the noise. Each
// step of a member spans a whole number of ticks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "flow/discrete_data.hpp"
#include "guides/guides.hpp"

namespace stvf {

struct Member {
  /// The member's mesh is the run's own, halved this many times.
  int refinements = 0;
  Model model;
  /// Unless this is 0, x0 and g are projected onto so many eigenfunctions of the Laplacian.
  int eigenfunctions = 0;
};

/// Returns steps * 2^times. Refuses a count above the limit of -stvf_steps.
[[nodiscard]] int doubled(int steps, int times);

struct EnsemblePlan {
  /// Ensembles with different streams have independent random draws.
  int stream = 0;
  /// The number of ticks up to T must be a multiple of every member's steps.
  int ticks = 1;
  std::vector<Member> members;

  /// Returns the most refinements that a member has.
  [[nodiscard]] int finest() const;
};

/// Returns the cost of one sample: cells times steps, summed over the members.
[[nodiscard]] double cost_of(const EnsemblePlan& plan, const Domain& domain);

/// For each batch, call `start`, then `resume` if the batch was saved, and then `tick` until all
/// ticks are done. All calls but the accessors are collective over the group.
class Ensemble {
 public:
  /// The `peers`, which hold the same pieces in other groups, share the work on the data.
  Ensemble(const Problem& problem, EnsemblePlan plan, std::vector<Mesh> pieces, const Comm& group,
           const Simd& simd, const Comm& peers = Comm::self());
  Ensemble(const Ensemble&) = delete;
  Ensemble& operator=(const Ensemble&) = delete;
  ~Ensemble() = default;

  /// Starts the samples with these numbers, one in each lane. If `is_guided`, each time step starts
  /// from the guides (guides/guides.hpp), which are solved along with the first such batch.
  void start(const std::vector<std::int64_t>& samples, bool is_guided = false);
  /// Jumps to a tick at which the batch was saved. `saved(k)` must give what `saved(k)` gave then,
  /// and may give nothing for the guides.
  void resume(int tick, const std::function<SavedPaths(std::size_t)>& saved);
  /// After `resume` the guides may be many steps behind. This takes one of those steps, so that the
  /// run can stop between them. Returns false if none was left.
  bool advance_late_guides();
  /// Advances by one tick. Afterwards each member holds its solution at the end of the time step
  /// that contains this tick, so a member with long steps may be ahead of the present time.
  void tick();

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const EnsemblePlan& plan() const { return plan_; }
  [[nodiscard]] const Simd& simd() const { return simd_; }
  [[nodiscard]] const NestedSpaces& spaces() const { return spaces_; }
  [[nodiscard]] const Comm& comm() const { return spaces_[0].comm(); }
  [[nodiscard]] const Randomness& randomness() const { return randomness_; }
  [[nodiscard]] const Batch& batch() const { return batch_; }
  [[nodiscard]] int ticks_done() const { return ticks_done_; }
  [[nodiscard]] std::size_t size() const { return paths_.size(); }
  [[nodiscard]] const Paths& operator[](std::size_t member) const { return paths_[member]; }
  [[nodiscard]] const DiscreteData& data(std::size_t member) const {
    return data_.at(plan_.members[member].refinements);
  }
  /// Returns the number of ticks in one of the member's steps.
  [[nodiscard]] int stride(std::size_t member) const {
    return plan_.ticks / plan_.members[member].model.steps;
  }
  /// Returns whether the member's solution is that of the present time, and not ahead of it.
  [[nodiscard]] bool is_on_time(std::size_t member) const {
    return ticks_done_ % stride(member) == 0;
  }
  /// Returns the numbers of the batch's samples.
  [[nodiscard]] std::vector<std::int64_t> samples() const;
  /// Returns W at the present time, for scalar noise.
  [[nodiscard]] const PerLane<double>& w() const { return w_; }

  /// Returns the paths of member k, or from k = size() on those of the members' guides.
  [[nodiscard]] SavedPaths saved(std::size_t k) const;
  /// Tells whether they have vertex data.
  [[nodiscard]] bool has_paths(std::size_t k) const;
  /// Returns the steps of all guides that would be saved.
  [[nodiscard]] std::int64_t steps_of_guides() const;
  /// Returns the iterations of all members since the last call.
  [[nodiscard]] Iterations take_iterations();
  [[nodiscard]] std::string solver_description() const {
    return paths_.front().solver_description();
  }

 private:
  void count_tick();
  [[nodiscard]] Consistent<Field> x0_of(std::size_t member, Consistent<Field> uncut,
                                        int lanes) const;
  [[nodiscard]] std::unique_ptr<Paths> started_guides(std::size_t member, const Batch& batch) const;
  void add_guides();
  [[nodiscard]] const Guides* guides_to_save(std::size_t member) const;

  const Problem& problem_;
  EnsemblePlan plan_;
  Simd simd_;
  NestedSpaces spaces_;
  Randomness randomness_;
  /// The key is the number of refinements, so members on the same mesh share their data and their
  /// factoriser.
  std::map<int, DiscreteData> data_;
  std::map<int, std::shared_ptr<Factoriser>> factorisers_;
  std::deque<Paths> paths_;
  std::optional<Randomness> randomness_of_guides_;
  /// Each member has its guides, once a batch has asked for them.
  std::deque<Guides> guides_;
  bool is_guided_ = false;
  Batch batch_;
  int ticks_done_ = 0;
  PerLane<double> w_{};
};

}  // namespace stvf
