// The stored samples of one level. Vertex data is in canonical order, so any layout can read it.
//
//   levelL.h5                 all that was merged so far, with a generation number G
//   levelL-genG-groupK.h5     what group K has finished since; each group writes when it likes
//   levelL-pathS.h5           the unfinished batch that starts with sample S
//
// Writing a new total raises G. That voids the groups' files in the same atomic step in which
// their samples enter the total, so a kill at any moment neither loses nor doubles a sample.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/files.hpp"
#include "parallel/forms.hpp"
#include "statistics/tally.hpp"
#include "storage/identity.hpp"

namespace stvf {

/// A batch in mid-path.
struct SavedBatch {
  int tick = 0;
  int lanes = 0;
  Canonical<Record> record;
  std::vector<Canonical<std::vector<double>>> states;  // of each member of the ensemble
};

/// Nothing here is collective.
class Checkpoints {
 public:
  Checkpoints(const Path& output_folder, int level, Identity identity);

  [[nodiscard]] bool exist() const { return exists(file("")); }
  /// The total with the groups' parts, if there is a checkpoint. Refuses one that is damaged or
  /// of another problem.
  [[nodiscard]] std::optional<Canonical<Tally>> load(Identity::Use use);
  /// The first samples of the saved batches. Checks their files as `load` does.
  [[nodiscard]] std::vector<std::int64_t> saved_batches() const;
  [[nodiscard]] SavedBatch load_batch(std::int64_t first_sample) const;

  /// `total` is sorted. Removes the files that it makes needless.
  void save_total(const Canonical<Tally>& total);
  void save_part(int group, const Canonical<Tally>& part) const;
  void save_batch(SavedBatch batch) const;
  void remove_batch(std::int64_t first_sample) const;

  /// These two are set by `load`, and the first must then be shared with all that save.
  std::int64_t generation = 0;
  int lanes = 0;  // of the job that wrote the total

 private:
  [[nodiscard]] Path file(const std::string& suffix) const;
  [[nodiscard]] std::vector<Path> files(const std::string& prefix) const;

  Path folder_;
  std::string stem_;
  Identity identity_;
};

}  // namespace stvf
