// Whole files, read with a clear refusal and written so that none is ever seen half done.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace stvf {

using Path = std::filesystem::path;

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int descriptor = -1) : descriptor_(descriptor) {}
  Descriptor(Descriptor&& other) noexcept;
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  [[nodiscard]] int get() const { return descriptor_; }
  [[nodiscard]] bool is_open() const { return descriptor_ >= 0; }

 private:
  int descriptor_;
};

/// The bytes of a file. A refusal gives the cause; the caller adds the name (see `concerning`).
[[nodiscard]] std::string read_file(const Path& path);

/// Both fail with the file's name.
void write_at(const Descriptor& file, const Path& name, std::int64_t offset,
              std::string_view bytes);
void read_at(const Descriptor& file, const Path& name, std::int64_t offset, std::span<char> bytes);

/// A file that is written beside `path`, and takes its place only when it is whole.
class NewFile {
 public:
  explicit NewFile(Path path);
  NewFile(const NewFile&) = delete;
  NewFile& operator=(const NewFile&) = delete;
  ~NewFile();

  [[nodiscard]] const Descriptor& descriptor() const { return file_; }
  void append(std::string_view bytes);
  void commit();

 private:
  Path path_, temporary_;
  Descriptor file_;
  std::int64_t size_ = 0;
};

/// Writes beside `path`, syncs, then renames: after any crash `path` is whole, old or new.
void write_file(const Path& path, std::string_view bytes);

/// Refuses a folder that could not be created or written to. Changes nothing.
void check_writable(const Path& folder);

/// Refuses a file that could not be written, or that is one of the inputs. Changes nothing.
void check_output_file(const Path& file, const std::vector<Path>& inputs);

/// In lower case, with its dot.
[[nodiscard]] std::string extension_of(const Path& path);

/// A private folder that is removed with its content.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const Path& path() const { return path_; }

 private:
  Path path_;
};

}  // namespace stvf
