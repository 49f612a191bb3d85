#include "storage/checkpoints.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <concepts>
#include <filesystem>
#include <system_error>
#include <utility>

#include "base/error.hpp"
#include "base/text.hpp"
#include "formats/archive.hpp"

namespace stvf {
namespace {

using Reals = std::vector<double>;
using Integers = std::vector<std::int64_t>;

/// A list of arrays, as their lengths and their concatenation.
void put_arrays(Archive& archive, const std::string& name,
                const std::vector<const Reals*>& arrays) {
  Integers lengths;
  Reals joined;
  for (const Reals* array : arrays) {
    lengths.push_back(std::ssize(*array));
    joined.insert(joined.end(), array->begin(), array->end());
  }
  archive.put(name + "_lengths", std::move(lengths));
  archive.put(name, std::move(joined));
}

template <std::derived_from<Reals> Array>
void put_arrays(Archive& archive, const std::string& name, const std::vector<Array>& arrays) {
  std::vector<const Reals*> pointers;
  pointers.reserve(arrays.size());
  for (const Reals& array : arrays) pointers.push_back(&array);
  put_arrays(archive, name, pointers);
}

template <class Array = Reals>
std::vector<Array> take_arrays(Archive& archive, const std::string& name) {
  const auto joined = archive.take<Reals>(name);
  std::vector<Array> arrays;
  auto next = joined.begin();
  for (const std::int64_t length : archive.take<Integers>(name + "_lengths")) {
    arrays.emplace_back(next, next + length);
    next += length;
  }
  return arrays;
}

void put_moments(Archive& archive, const std::string& name, const std::vector<Moments>& list) {
  Integers counts;
  std::vector<const Reals*> means;
  std::vector<const Reals*> squares;
  for (const Moments& moments : list) {
    counts.push_back(moments.count);
    means.push_back(&moments.mean);
    squares.push_back(&moments.squares);
  }
  archive.put(name + "_count", std::move(counts));
  put_arrays(archive, name + "_mean", means);
  put_arrays(archive, name + "_squares", squares);
}

std::vector<Moments> take_moments(Archive& archive, const std::string& name) {
  std::vector<Reals> means = take_arrays(archive, name + "_mean");
  std::vector<Reals> squares = take_arrays(archive, name + "_squares");
  std::vector<Moments> list;
  for (const std::int64_t count : archive.take<Integers>(name + "_count")) {
    list.push_back({count, std::move(means.at(list.size())), std::move(squares.at(list.size()))});
  }
  return list;
}

Archive archive_for(const Identity& identity) {
  Archive archive;
  archive.put("problem", identity.text());
  return archive;
}

Archive archive_of(const Tally& tally, const Identity& identity) {
  Archive archive = archive_for(identity);
  archive.put("samples", tally.samples);
  archive.put("rows", tally.rows);
  put_moments(archive, "series", tally.series);
  put_moments(archive, "fields", tally.fields);
  archive.put("newton_iterations", tally.newton_iterations);
  archive.put("krylov_iterations", tally.krylov_iterations);
  return archive;
}

Tally tally_in(Archive& archive) {
  Tally tally;
  tally.samples = archive.take<Integers>("samples");
  tally.rows = archive.take<Reals>("rows");
  tally.series = take_moments(archive, "series");
  tally.fields = take_moments(archive, "fields");
  tally.newton_iterations = archive.number("newton_iterations");
  tally.krylov_iterations = archive.number("krylov_iterations");
  return tally;
}

Archive open(const Path& file, const Identity& identity, Identity::Use use, bool is_total = false) {
  return concerning("checkpoint " + file.string(), [&] {
    Archive archive;
    try {
      archive = Archive(file);
    } catch (const InputError& error) {
      refuse("{}; restore it, or delete {} to compute its samples again", error.what(),
             is_total ? "the output folder" : "it");
    }
    identity.check(archive.take<std::string>("problem"), use, file.parent_path().parent_path());
    return archive;
  });
}

std::int64_t first_sample_of(const Path& batch_file) {
  const std::string stem = batch_file.stem();
  return parse_integer(stem.substr(stem.find("path") + 4)).value_or(-1);
}

}  // namespace

Checkpoints::Checkpoints(const Path& output_folder, int level, Identity identity)
    : folder_(output_folder / "checkpoint"),
      stem_(fmt::format("level{}", level)),
      identity_(std::move(identity)) {}

Path Checkpoints::file(const std::string& suffix) const {
  return folder_ / (stem_ + suffix + ".h5");
}

std::vector<Path> Checkpoints::files(const std::string& prefix) const {
  std::vector<Path> found;
  std::error_code no_folder;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, no_folder)) {
    if (entry.path().filename().string().starts_with(stem_ + prefix)) found.push_back(entry.path());
  }
  std::sort(found.begin(), found.end());
  return found;
}

std::optional<Canonical<Tally>> Checkpoints::load(Identity::Use use) {
  if (!exist()) {
    if (!files("-").empty()) {
      refuse("checkpoint {} is missing, though its parts are there", file("").string());
    }
    return std::nullopt;
  }
  Archive archive = open(file(""), identity_, use, true);
  generation = archive.number("generation");
  lanes = int(archive.number("lanes"));
  Canonical<Tally> total(tally_in(archive));
  for (const Path& part : files(fmt::format("-gen{}-", generation))) {
    if (part.extension() != ".h5") continue;  // a write that was cut short
    archive = open(part, identity_, use);
    const Tally more = tally_in(archive);
    if (!total.fits(more)) {
      refuse(
          "checkpoint {} is of another mesh than the rest; delete it to compute its samples again",
          part.string());
    }
    total.merge(more);
  }
  if (const std::int64_t twice = total.sort(); twice >= 0) {
    refuse("the checkpoint in {} is damaged: it holds sample {} twice", folder_.string(), twice);
  }
  return total;
}

std::vector<std::int64_t> Checkpoints::saved_batches() const {
  std::vector<std::int64_t> first_samples;
  for (const Path& batch : files("-path")) {
    if (batch.extension() == ".h5") {
      first_samples.push_back(open(batch, identity_, Identity::Use::resume).number("samples"));
    }
  }
  return first_samples;
}

SavedBatch Checkpoints::load_batch(std::int64_t first_sample) const {
  Archive archive =
      open(file(fmt::format("-path{}", first_sample)), identity_, Identity::Use::resume);
  return {
      int(archive.number("tick")), int(archive.number("lanes")),
      Canonical<Record>(Record{archive.take<Integers>("samples"), take_arrays(archive, "rows"),
                               take_arrays(archive, "series"), take_moments(archive, "fields")}),
      take_arrays<Canonical<Reals>>(archive, "states")};
}

void Checkpoints::save_total(const Canonical<Tally>& total) {
  STVF_ASSERT(std::is_sorted(total.samples.begin(), total.samples.end()));
  Archive archive = archive_of(total, identity_);
  archive.put("generation", generation + 1);
  archive.put("lanes", lanes);
  archive.write(file(""));
  ++generation;
  for (const Path& part : files("-gen")) std::filesystem::remove(part);
  for (const Path& batch : files("-path")) {
    const bool is_done =
        std::binary_search(total.samples.begin(), total.samples.end(), first_sample_of(batch));
    if (is_done || batch.extension() != ".h5") std::filesystem::remove(batch);
  }
}

void Checkpoints::save_part(int group, const Canonical<Tally>& part) const {
  archive_of(part, identity_).write(file(fmt::format("-gen{}-group{}", generation, group)));
}

void Checkpoints::save_batch(SavedBatch batch) const {
  Archive archive = archive_for(identity_);
  archive.put("tick", batch.tick);
  archive.put("lanes", batch.lanes);
  archive.put("samples", batch.record.samples);
  put_arrays(archive, "rows", batch.record.rows);
  put_arrays(archive, "series", batch.record.series);
  put_moments(archive, "fields", batch.record.fields);
  put_arrays(archive, "states", std::exchange(batch.states, {}));
  archive.write(file(fmt::format("-path{}", batch.record.samples.front())));
}

void Checkpoints::remove_batch(std::int64_t first_sample) const {
  std::filesystem::remove(file(fmt::format("-path{}", first_sample)));
}

}  // namespace stvf
