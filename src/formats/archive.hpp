// Named arrays in an HDF5 file that is either whole or known to be damaged.
//
// The file starts with a 512-byte user block, which HDF5's tools skip. It holds the line
// "stvf checkpoint format 1 xxh3 DIGEST", and the digest is checked before HDF5 reads a byte.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "base/files.hpp"

namespace stvf {

class Archive {
 public:
  using Entry = std::variant<std::vector<double>, std::vector<std::int64_t>, std::string>;

  Archive() = default;
  /// Refuses a file that is damaged, or from a later release.
  explicit Archive(const Path& file);

  /// Atomically, and synced.
  void write(const Path& file) const;

  void put(const std::string& name, Entry entry) { entries_[name] = std::move(entry); }
  void put(const std::string& name, std::int64_t number) { put(name, std::vector{number}); }

  /// Hands the entry over.
  template <class T>
  [[nodiscard]] T take(const std::string& name) {
    return std::get<T>(std::move(entry(name)));
  }
  [[nodiscard]] std::int64_t number(const std::string& name) {
    return std::get<std::vector<std::int64_t>>(entry(name)).at(0);
  }

 private:
  Entry& entry(const std::string& name);

  std::map<std::string, Entry> entries_;
};

}  // namespace stvf
