#include "storage/entries.hpp"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <string>
#include <utility>

namespace stvf {
namespace {

using Reals = std::vector<double>;
using Integers = std::vector<std::int64_t>;

/// Stores a list of arrays as their lengths and their concatenation.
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

constexpr std::int64_t bytes_per_number = sizeof(double);

/// Splits an extent into consecutive arrays of doubles with these lengths.
std::vector<Extent> split_up(const Extent& joined, const Integers& lengths) {
  std::vector<Extent> arrays;
  std::int64_t at = 0;
  for (const std::int64_t length : lengths) {
    arrays.push_back(joined.part(at, length * bytes_per_number));
    at += arrays.back().size;
  }
  return arrays;
}

}  // namespace

void put_arrays(Archive& archive, const std::string& name, const std::vector<Reals>& arrays) {
  std::vector<const Reals*> pointers;
  pointers.reserve(arrays.size());
  for (const Reals& array : arrays) pointers.push_back(&array);
  put_arrays(archive, name, pointers);
}

std::vector<Reals> take_arrays(Archive& archive, const std::string& name) {
  const auto joined = archive.take<Reals>(name);
  std::vector<Reals> arrays;
  auto next = joined.begin();
  for (const std::int64_t length : archive.take<Integers>(name + "_lengths")) {
    arrays.emplace_back(next, next + length);
    next += length;
  }
  return arrays;
}

bool StoredTally::fits(const StoredTally& other) const {
  const auto alike = [](const std::vector<StoredField>& a, const std::vector<StoredField>& b) {
    return a.empty() || b.empty() || a[0].mean.size == b[0].mean.size;
  };
  return count() == 0 || other.count() == 0 ||
         (Tally::fits(other) &&
          std::equal(stored_fields.begin(), stored_fields.end(), other.stored_fields.begin(),
                     other.stored_fields.end(), alike));
}

void StoredTally::merge(const StoredTally& other) {
  Tally::merge(other);
  has_format_1_samples |= other.has_format_1_samples;
  stored_fields.resize(std::max(stored_fields.size(), other.stored_fields.size()));
  for (std::size_t f = 0; f < other.stored_fields.size(); ++f) {
    stored_fields[f].insert(stored_fields[f].end(), other.stored_fields[f].begin(),
                            other.stored_fields[f].end());
  }
}

void put_tally(Archive& archive, const Tally& tally) {
  archive.put("samples", tally.samples);
  archive.refer_to("rows", tally.rows);
  put_moments(archive, "series", tally.series);
  archive.put("newton_iterations", tally.newton_iterations);
  archive.put("krylov_iterations", tally.krylov_iterations);
}

StoredTally take_tally(Archive& archive) {
  StoredTally tally;
  tally.samples = archive.take<Integers>("samples");
  tally.rows = archive.take<Reals>("rows");
  tally.series = take_moments(archive, "series");
  tally.newton_iterations = archive.number("newton_iterations");
  tally.krylov_iterations = archive.number("krylov_iterations");
  tally.has_format_1_samples =
      tally.count() > 0 && (archive.has("fields_mean") || archive.has("format_1_samples"));
  tally.stored_fields = take_fields(archive);
  return tally;
}

void put_record(Archive& archive, const Record& record) {
  archive.put("samples", record.samples);
  put_arrays(archive, "rows", record.rows);
  put_arrays(archive, "series", record.series);
}

Record take_record(Archive& archive) {
  return {archive.take<Integers>("samples"),
          take_arrays(archive, "rows"),
          take_arrays(archive, "series"),
          {}};
}

void put_bulk_lengths(Archive& archive, const BulkLengths& lengths) {
  const std::int64_t fields =
      2 * std::accumulate(lengths.fields.begin(), lengths.fields.end(), std::int64_t{0});
  archive.put("fields_count", lengths.counts);
  archive.put("fields_lengths", lengths.fields);
  archive.put_in_bulk("fields", 0, fields);
  archive.put("states_lengths", lengths.states);
  archive.put_in_bulk(
      "states", fields,
      std::accumulate(lengths.states.begin(), lengths.states.end(), std::int64_t{0}));
}

StoredFields fields_in_bulk(const Extent& bulk, const BulkLengths& lengths) {
  Integers doubled = lengths.fields;
  for (std::int64_t& length : doubled) length *= 2;
  const std::vector<Extent> parts = split_up(bulk, doubled);
  StoredFields fields(lengths.counts.size());
  for (std::size_t f = 0; f < fields.size(); ++f) {
    const Extent& both = parts.at(f);
    if (lengths.counts[f] > 0) {
      fields[f].push_back({lengths.counts[f], both.part(0, both.size / 2),
                           both.part(both.size / 2, both.size / 2)});
    }
  }
  return fields;
}

StoredFields take_fields(Archive& archive) {
  const auto counts = archive.take<Integers>("fields_count");
  if (!archive.has("fields_mean")) {
    return fields_in_bulk(archive.extent_of("fields"),
                          {counts, archive.take<Integers>("fields_lengths")});
  }
  // Format 1 has all means, and then all squares.
  const std::vector<Extent> means =
      split_up(archive.extent_of("fields_mean"), archive.take<Integers>("fields_mean_lengths"));
  const std::vector<Extent> squares = split_up(archive.extent_of("fields_squares"),
                                               archive.take<Integers>("fields_squares_lengths"));
  StoredFields fields(counts.size());
  for (std::size_t f = 0; f < counts.size(); ++f) {
    if (counts[f] > 0) fields[f].push_back({counts[f], means.at(f), squares.at(f)});
  }
  return fields;
}

std::vector<Extent> take_states(Archive& archive) {
  return split_up(archive.extent_of("states"), archive.take<Integers>("states_lengths"));
}

}  // namespace stvf
