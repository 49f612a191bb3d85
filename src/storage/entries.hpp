// Puts samples into an archive, and takes them out; docs/checkpoint_format.md lists the entries.
// The large arrays of vertex data follow the entries, in the archive's "bulk". Nothing here is
// collective.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "statistics/tally.hpp"
#include "storage/vertex_data.hpp"

namespace stvf {

/// Lists, for each field of a record, the stored moments that merge to give it.
using StoredFields = std::vector<std::vector<StoredField>>;

/// Finished samples whose fields stay on the disk, so that `Tally::fields` is empty.
struct StoredTally : Tally {
  using Tally::Tally;

  [[nodiscard]] bool fits(const StoredTally& other) const;
  void merge(const StoredTally& other);

  StoredFields stored_fields;
  /// Samples of format 1 take the first fall to the threshold as their extinction time.
  bool has_format_1_samples = false;
};

/// The lengths of the arrays in the bulk, which holds each field's mean and then its squares, and
/// then the states.
struct BulkLengths {
  std::vector<std::int64_t> counts;  // Each field has so many samples.
  std::vector<std::int64_t> fields, states;
};

void put_arrays(Archive& archive, const std::string& name,
                const std::vector<std::vector<double>>& arrays);
[[nodiscard]] std::vector<std::vector<double>> take_arrays(Archive& archive,
                                                           const std::string& name);

/// These store a tally or a record without its fields, which go into the bulk.
void put_tally(Archive& archive, const Tally& tally);
[[nodiscard]] StoredTally take_tally(Archive& archive);
void put_record(Archive& archive, const Record& record);
[[nodiscard]] Record take_record(Archive& archive);

void put_bulk_lengths(Archive& archive, const BulkLengths& lengths);
[[nodiscard]] StoredFields fields_in_bulk(const Extent& bulk, const BulkLengths& lengths);
[[nodiscard]] StoredFields take_fields(Archive& archive);
[[nodiscard]] std::vector<Extent> take_states(Archive& archive);

}  // namespace stvf
