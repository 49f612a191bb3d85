// Named archives of several groups in one file, so that a checkpoint has a file for each node and
// not two for each group.
//
// The file starts with a 512-byte block that gives its length. Records follow: a 128-byte line with
// a name, a size and their digest, and then so many bytes. A later record replaces an earlier one
// of its name, and an empty one removes it. A writer appends, syncs, and only then raises the
// length, so a kill leaves each record whole or absent. Writers take turns by a lock, for no longer
// than they write.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "formats/archive.hpp"

namespace stvf {

/// The present records by their names. Refuses a bundle that is damaged.
[[nodiscard]] std::map<std::string, Extent> records_in(const Path& bundle);

/// Whether bundles in the folder can be locked, at least within a node.
[[nodiscard]] bool can_hold_bundles(const Path& folder);

/// Holds the bundle's lock, and creates the bundle if need be.
class BundleWriter {
 public:
  /// If most of the file is records that are replaced or not `is_needed`, it is written anew.
  BundleWriter(Path bundle, const std::function<bool(const std::string&)>& is_needed);

  [[nodiscard]] const Descriptor& file() const { return file_; }
  /// Where the next record's bytes go.
  [[nodiscard]] std::int64_t offset() const;
  /// After `size` bytes have been written there.
  void commit(const std::string& name, std::int64_t size);

 private:
  Path bundle_;
  Descriptor lock_, file_;
  std::int64_t length_ = 0;
};

}  // namespace stvf
