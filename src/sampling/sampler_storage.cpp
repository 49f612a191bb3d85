// How a Sampler saves, restores and merges its samples; storage/checkpoints.hpp has the files.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "fem/canonical.hpp"
#include "sampling/sampler.hpp"
#include "storage/run_status.hpp"

namespace stvf {

template <class Samples>
Canonical<Samples> Sampler::gathered(Samples& local) const {
  std::vector<Moments> fields = std::exchange(local.fields, {});  // so that they are not copied
  Canonical<Samples> whole(local);
  for (std::size_t f = 0; f < fields.size(); ++f) {
    Moments& field = whole.fields.emplace_back(Moments{fields[f].count});
    if (field.count == 0) continue;
    const auto [refinements, width] = experiment_.shape.fields.at(f);
    field.mean = to_canonical(ensemble_.spaces()[refinements], fields[f].mean, width);
    field.squares = to_canonical(ensemble_.spaces()[refinements], fields[f].squares, width);
  }
  local.fields = std::move(fields);
  return whole;
}

Record Sampler::scattered(Canonical<Record> whole) const {
  for (std::size_t f = 0; f < whole.fields.size(); ++f) {
    if (whole.fields[f].count == 0) continue;
    const auto [refinements, width] = experiment_.shape.fields.at(f);
    for (std::vector<double>* values : {&whole.fields[f].mean, &whole.fields[f].squares}) {
      *values = from_canonical(ensemble_.spaces()[refinements],
                               Canonical<std::vector<double>>(std::move(*values)), width);
    }
  }
  return static_cast<Record&&>(whole);
}

void Sampler::check_mesh_of(const std::vector<Moments>& fields) const {
  for (std::size_t f = 0; f < fields.size(); ++f) {
    const auto [refinements, width] = experiment_.shape.fields.at(f);
    const std::size_t vertices = ensemble_.spaces()[refinements].facts().vertices;
    if (fields[f].count > 0 && fields[f].mean.size() != vertices * width) {
      refuse(
          "the checkpoint is of a mesh with {} vertices, and this one has {}; give its -mesh_box",
          fields[f].mean.size() / width, vertices);
    }
  }
}

bool Sampler::restore_batch(Record& record) {
  if (std::count(saved_batches_.begin(), saved_batches_.end(), record.samples.front()) == 0) {
    return false;
  }
  SavedBatch saved;
  team_.group.on_root([&] { saved = checkpoints_.load_batch(record.samples.front()); });
  needless_batches_.insert(record.samples.front());
  std::vector<std::int64_t> counts;
  for (const Moments& field : saved.record.fields) counts.push_back(field.count);
  team_.group.broadcast(saved.tick, saved.lanes, saved.record.samples, saved.record.rows,
                        saved.record.series, counts);
  if (saved.lanes != layout_.lanes || saved.record.samples != record.samples) return false;

  saved.record.fields.resize(counts.size());
  for (std::size_t f = 0; f < counts.size(); ++f) saved.record.fields[f].count = counts[f];
  record = scattered(std::move(saved.record));
  saved.states.resize(ensemble_.size());
  std::vector<std::vector<double>> states(ensemble_.size());
  for (std::size_t m = 0; m < ensemble_.size(); ++m) {
    states[m] = from_canonical(ensemble_[m].space(), saved.states[m], ensemble_[m].state_width());
  }
  ensemble_.resume(saved.tick, states);
  return true;
}

void Sampler::save_batch(Record& record) {
  const Timed timed(Event::checkpoint);
  SavedBatch saved{ensemble_.ticks_done(), layout_.lanes, gathered(record), {}};
  for (std::size_t m = 0; m < ensemble_.size(); ++m) {
    saved.states.push_back(
        to_canonical(ensemble_[m].space(), ensemble_[m].state(), ensemble_[m].state_width()));
  }
  team_.group.on_root([&] { checkpoints_.save_batch(std::move(saved)); });
  needless_batches_.insert(record.samples.front());
}

void Sampler::save_part() {
  if (std::exchange(is_part_saved_, true)) return;
  const Timed timed(Event::checkpoint);
  const Canonical<Tally> part = gathered(part_);
  team_.group.on_root([&] {
    checkpoints_.save_part(team_.peers.rank(), part);
    // Only now that their samples are safe.
    for (const std::int64_t sample : part.samples) {
      if (needless_batches_.erase(sample) > 0) checkpoints_.remove_batch(sample);
    }
  });
}

void Sampler::collect() {
  const Comm& peers = team_.peers;
  const int replicas = job_.settings().sampling.replicas;
  if (!team_.group.is_root()) {  // the leader has the same rows
    part_.samples.clear();
    part_.rows.clear();
  }
  // A binary tree over the groups, piece by piece, so that only the first group gathers fields.
  for (int distance = 1; distance < peers.size() && peers.rank() % distance == 0; distance *= 2) {
    if (peers.rank() % (2 * distance) != 0) {
      peers.send(peers.rank() - distance, part_);
    } else if (peers.rank() + distance < peers.size()) {
      Tally other;
      peers.receive(peers.rank() + distance, other);
      part_.merge(other);
    }
  }
  if (peers.is_root()) {
    const Canonical<Tally> whole = gathered(part_);
    if (team_.world.is_root()) total_.merge(whole);
  }
  part_ = Tally(replicas);
  is_part_saved_ = true;
  if (team_.group.is_root()) busy_seconds_ = peers.gather(std::vector{busy_});
  save_total();
}

void Sampler::save_total() {
  const Timed timed(Event::checkpoint);
  team_.world.on_root([&] {
    if (const std::int64_t twice = total_.sort(); twice >= 0) {
      fail("sample {} was run twice", twice);
    }
    checkpoints_.save_total(total_);
  });
  team_.world.broadcast(checkpoints_.generation);
  is_total_saved_ = true;
}

void Sampler::merge(const std::vector<Path>& folders) {
  team_.world.on_root([&] {
    for (const Path& folder : folders) {
      concerning("-mc_merge " + folder.string(), [&] {
        const std::optional<std::int64_t> finished = finished_samples(folder);
        const std::optional<Canonical<Tally>> piece =
            Checkpoints(folder, 0, Identity(job_.problem())).load(Identity::Use::merge);
        // Release 1.0.0 left the old summary beside the samples of an extension that was killed.
        if (!finished || (piece && piece->count() != *finished)) {
          refuse("it is not a finished run; finish it with -mc_resume");
        }
        if (!piece) refuse("its checkpoint folder, which holds the samples, is gone");
        check_mesh_of(piece->fields);
        total_.merge(*piece);
        if (const std::int64_t twice = total_.sort(); twice >= 0) {
          refuse("it overlaps with an earlier folder: both hold sample {}", twice);
        }
      });
    }
  });
  if (job_.settings().dry_run) return;
  job_.begin();
  save_total();
}

}  // namespace stvf
