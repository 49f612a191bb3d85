// An archive is a file of named arrays, with a digest that shows whether it is damaged.
//
// A 512-byte header holds the line "stvf checkpoint format 2 xxh3 DIGEST hdf5 BYTES". An HDF5 file
// of BYTES bytes follows, which holds the small arrays. The rest is the bulk, whose arrays of
// doubles are written and read in slices. The digest covers everything after the header and then
// the text of BYTES, and is checked before HDF5 reads a byte. In format 1 the line ends with the
// digest, and all arrays are in the HDF5 file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "base/digest.hpp"
#include "base/files.hpp"

namespace stvf {

/// An extent is a range of bytes in a file.
struct Extent {
  Path file;
  std::int64_t offset = 0;
  std::int64_t size = 0;
  /// This keeps open a file that may be replaced. If it is null, each read opens the file.
  std::shared_ptr<Descriptor> pinned;

  static Extent whole(const Path& file);
  [[nodiscard]] Extent part(std::int64_t start, std::int64_t bytes) const {
    return {file, offset + start, bytes, pinned};
  }
  /// Fills `bytes` from the start of the extent.
  void read(std::span<char> bytes) const;
  /// Passes the whole extent to `visit` in blocks of bounded size, which saves memory.
  void read_all(const std::function<void(std::string_view)>& visit) const;
};

class Archive {
 public:
  using Entry = std::variant<std::vector<double>, std::vector<std::int64_t>, std::string>;

  Archive() = default;
  /// Refuses an archive that is damaged, or from a later release.
  explicit Archive(const Extent& extent);

  void put(const std::string& name, Entry entry) { entries_[name] = std::move(entry); }
  void put(const std::string& name, std::int64_t number) { put(name, std::vector{number}); }
  /// Spares a large array a copy. It must outlive `hdf5_bytes`, which alone can see it.
  void refer_to(const std::string& name, std::span<const double> values) { views_[name] = values; }
  /// Records that the entry `name` is the `count` doubles of the bulk that start at number `first`.
  void put_in_bulk(const std::string& name, std::int64_t first, std::int64_t count) {
    put(name + "_in_bulk", std::vector{first, count});
  }
  [[nodiscard]] std::string hdf5_bytes() const;

  [[nodiscard]] bool has(const std::string& name) const { return entries_.contains(name); }
  /// Moves the entry out of the archive.
  template <class T>
  [[nodiscard]] T take(const std::string& name) {
    return std::get<T>(std::move(entry(name)));
  }
  [[nodiscard]] std::int64_t number(const std::string& name) {
    return std::get<std::vector<std::int64_t>>(entry(name)).at(0);
  }
  /// Returns where an array of doubles lies in the file, in format 1 as in format 2.
  [[nodiscard]] Extent extent_of(const std::string& name);

 private:
  Entry& entry(const std::string& name);

  std::map<std::string, Entry> entries_;
  std::map<std::string, std::span<const double>> views_;
  std::map<std::string, Extent> extents_;  // These locate the arrays of the HDF5 file.
  Extent bulk_;
};

/// Writes an archive into an open file, from an offset on.
class ArchiveWriter {
 public:
  ArchiveWriter(const Archive& archive, const Descriptor& file, Path name, std::int64_t offset);

  void append_to_bulk(std::span<const double> values);
  /// Writes the header, and returns the archive's size.
  std::int64_t finish();
  /// Returns the offset in the file at which the bulk starts.
  [[nodiscard]] std::int64_t start_of_bulk() const;

 private:
  void append(std::string_view bytes);

  const Descriptor& file_;
  Path name_;
  std::int64_t start_, end_;
  std::size_t hdf5_bytes_ = 0;
  RunningDigest digest_;
};

}  // namespace stvf
