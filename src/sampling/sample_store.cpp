#include "sampling/sample_store.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "sampling/gathering.hpp"

namespace stvf {

SampleStore::SampleStore(const Job& job, const Experiment& experiment)
    : job_(job),
      experiment_(experiment),
      checkpoints_(job.settings().output.folder, experiment.file_stem,
                   {job.problem(), experiment.plan}, experiment.shape.names),
      total_(job.settings().sampling.replicas),
      part_(job.settings().sampling.replicas) {
  const SamplingSettings& sampling = job.settings().sampling;
  if (!sampling.resume) return;
  job.world().on_root([&] {
    total_ = checkpoints_.load(Identity::Use::resume).value_or(total_);
    saved_batches_ = checkpoints_.saved_batches(total_);
    has_earlier_work_ = total_.count() > 0 || !saved_batches_.files.empty();
    add_to_target(0);
    if (total_.count() == 0) return;
    if (std::isnan(target_.mean[0])) {
      refuse(
          "-mc_target {}: the stored samples come from a release that did not record this "
          "quantity; choose another target, or another folder",
          sampling.target);
    }
    if (extent() > sampling.samples) {
      refuse("-mc_samples {} would drop stored samples: the checkpoint goes up to sample {}",
             sampling.samples, total_.samples.back());
    }
  });
  job.world().broadcast(checkpoints_.generation, checkpoints_.first_guided, saved_batches_);
}

void SampleStore::add_to_target(std::size_t first_row) {
  for (std::size_t s = first_row; s < total_.samples.size(); ++s) {
    target_.add(std::array{experiment_.target(total_.row(s))});
  }
}

std::int64_t SampleStore::extent() const {
  return total_.samples.empty() ? 0
                                : total_.samples.back() + 1 - job_.settings().sampling.first_sample;
}

std::optional<int> SampleStore::saved_lanes(const std::vector<SampleRange>& gaps) const {
  for (std::size_t k = 0; k < saved_batches_.lanes.size(); ++k) {
    const std::int64_t sample = saved_batches_.first_samples[k];
    const auto gap = std::ranges::upper_bound(gaps, sample, {}, &SampleRange::end);
    if (gap != gaps.end() && gap->first <= sample) return saved_batches_.lanes[k];
  }
  return std::nullopt;
}

Moments SampleStore::field(std::size_t index, const GroupSolver& solver) const {
  STVF_ASSERT(is_total_saved_);
  const auto [refinements, width] = experiment_.shape.fields.at(index);
  const StoredFields& stored = total_.stored_fields;
  return read_merged(index < stored.size() ? stored[index] : std::vector<StoredField>(),
                     {solver.orders.at(refinements), width});
}

void SampleStore::check_mesh_of(const StoredFields& fields, const GroupSolver& solver) {
  const std::vector<FieldLayout> layouts = solver.vertex_data().field_layouts;
  for (std::size_t f = 0; f < fields.size(); ++f) {
    for (const StoredField& part : fields[f]) {
      const auto length = part.mean.size / std::int64_t{sizeof(double)};
      if (length == layouts.at(f).length()) continue;
      refuse(
          "the checkpoint is of a mesh with {} vertices, and this one has {}; give the -mesh_box "
          "of the run that wrote it",
          length / layouts[f].width, layouts[f].length() / layouts[f].width);
    }
  }
}

void SampleStore::check_mesh(const GroupSolver& solver) const {
  if (!has_checkpoint()) return;
  job_.world().on_root([&] {
    concerning("-mc_resume", [&] {
      check_mesh_of(total_.stored_fields, solver);
      if (saved_batches_.files.empty()) return;
      check_mesh_of(
          checkpoints_.load_batch(saved_batches_.first_samples.front(), saved_batches_).fields,
          solver);
    });
  });
}

void SampleStore::choose_files(int group_size) {
  // A node with more groups than this bundles their files. The limit is a heuristic: a bundle means
  // fewer files, but makes the groups take turns in writing.
  constexpr int most_groups_with_own_files = 4;
  const Comm& world = job_.world();
  const std::vector<Node>& nodes = job_.machine().nodes;
  bool is_crowded = false;
  int own_node = 0;
  for (int k = 0; k < std::ssize(nodes); ++k) {
    is_crowded |=
        std::ssize(nodes[k].ranks) > std::int64_t{most_groups_with_own_files} * group_size;
    if (std::ranges::binary_search(nodes[k].ranks, world.rank())) own_node = k;
  }
  if (!is_crowded) return;
  uses_bundles_ = world.is_root() && can_hold_bundles(checkpoints_.files().folder());
  world.broadcast(uses_bundles_);
  if (uses_bundles_) checkpoints_.files().use_bundle(own_node);
}

SampleStore::Restored SampleStore::restore_batch(Record& record, GroupSolver& solver) {
  if (std::ranges::count(saved_batches_.first_samples, record.samples.front()) == 0) {
    return Restored::not_at_all;
  }
  batches_on_disk_.insert(record.samples.front());
  try {
    SavedBatch saved;
    solver.team.group.on_root(
        [&] { saved = checkpoints_.load_batch(record.samples.front(), saved_batches_); });
    solver.team.group.broadcast(saved.tick, saved.lanes, saved.record, saved.numbers);
    if (saved.lanes != solver.layout.lanes || saved.record.samples != record.samples) {
      return Restored::not_at_all;
    }

    const VertexData data = solver.vertex_data();
    saved.fields.resize(data.field_layouts.size());
    for (std::size_t f = 0; f < saved.fields.size(); ++f) {
      saved.record.fields.push_back(read_merged(saved.fields[f], data.field_layouts[f]));
    }
    // An earlier release has saved neither guides nor numbers.
    saved.states.resize(data.state_layouts.size());
    saved.numbers.resize(data.state_layouts.size());
    solver.ensemble.resume(saved.tick, [&](std::size_t k) {
      const bool is_stored =
          k < solver.ensemble.size() || solver.team.group.any(saved.states[k].size > 0);
      return SavedPaths{
          is_stored ? read_values(saved.states[k], data.state_layouts[k]) : std::vector<double>(),
          std::move(saved.numbers[k])};
    });
    record = std::move(saved.record);
    return Restored::wholly;
  } catch (const InputError&) {
  } catch (const SharedFailure&) {
  }
  // The saved batch was whole when the job started, so a failure means that another node is
  // rewriting its bundle.
  return Restored::partly;
}

void SampleStore::save_batch(const Record& record, const GroupSolver& solver) {
  const Timed timed(Event::checkpoint);
  VertexData data = solver.vertex_data(record.fields);
  data.ensemble = &solver.ensemble;
  checkpoints_.save_batch(solver.ensemble.ticks_done(), record, data);
  batches_on_disk_.insert(record.samples.front());
}

void SampleStore::count(const Iterations& iterations) {
  part_.newton_iterations += iterations.newton;
  part_.krylov_iterations += iterations.krylov;
}

void SampleStore::add(Record& record) {
  part_.add(record);
  is_part_saved_ = false;
}

void SampleStore::save_part(const GroupSolver& solver) {
  if (std::exchange(is_part_saved_, true)) return;
  const Timed timed(Event::checkpoint);
  has_part_on_disk_ = true;
  checkpoints_.save_part(solver.team.peers.rank(), part_, solver.vertex_data(part_.fields));
  solver.team.group.on_root([&] {
    // The saved batches may go only now that their samples are safe in the part.
    for (const std::int64_t sample : part_.samples) {
      if (batches_on_disk_.erase(sample) > 0) checkpoints_.remove_batch(sample);
    }
  });
}

void SampleStore::begin_round(const GroupSolver& solver) {
  if (!std::exchange(has_begun_, true)) {
    is_total_saved_ = false;
    save_total(solver);
  }
  if (!uses_bundles_) choose_files(solver.layout.group_size);
}

void SampleStore::end_round(const GroupSolver& solver) {
  is_part_saved_ = true;
  is_total_saved_ = false;
  batches_on_disk_.clear();
  const std::size_t old_count = total_.samples.size();
  Tally part = std::exchange(part_, Tally(job_.settings().sampling.replicas));
  merge_each(unsaved_fields_, gather_parts(solver.team, std::move(part), total_));
  job_.world().on_root([&] {
    add_to_target(old_count);
    if (const std::int64_t twice = total_.sort(); twice >= 0) {
      fail("sample {} was run twice", twice);
    }
  });
}

// A total is written whole, so a large one waits longer. The rate lets writing take about a
// thousandth of the time.
bool SampleStore::is_total_due() const {
  constexpr double bytes_per_second = 2e5;
  const double interval = job_.settings().sampling.checkpoint_interval;
  const double wait = unsaved_share_of_interval * interval +
                      double(total_.rows.size() * sizeof(double)) / bytes_per_second;
  return has_part_on_disk_ || since_total_.seconds() >= std::min(wait, interval);
}

void SampleStore::save_total(const GroupSolver& solver) {
  if (std::exchange(is_total_saved_, true)) return;
  const Timed timed(Event::checkpoint);
  const std::vector<Moments> fields = std::exchange(unsaved_fields_, {});
  job_.world().together([&] {
    if (solver.team.peers.is_root()) checkpoints_.save_total(total_, solver.vertex_data(fields));
  });
  job_.world().broadcast(checkpoints_.generation);
  has_part_on_disk_ = false;
  since_total_ = {};
}

void SampleStore::adopt(StoredTally total) {
  total_ = std::move(total);
  is_total_saved_ = false;
}

}  // namespace stvf
