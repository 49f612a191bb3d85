#include "base/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <system_error>
#include <utility>

#include "base/error.hpp"
#include "base/machine.hpp"
#include "base/text.hpp"

namespace stvf {
namespace {

[[noreturn]] void give_up(const Path& temporary, const Path& path) {
  const int cause = errno;
  unlink(temporary.c_str());
  fail("cannot write {}: {}", path.string(), std::strerror(cause));
}

}  // namespace

Descriptor::Descriptor(Descriptor&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)) {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

Descriptor::~Descriptor() {
  if (is_open()) close(descriptor_);
}

std::string read_file(const Path& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (!file.is_open() || fstat(file.get(), &status) != 0) {
    refuse("cannot read it: {}", std::strerror(errno));
  }
  if (S_ISCHR(status.st_mode) && path != "/dev/null") refuse("it is a device, not a file");
  require_memory(2.0 * static_cast<double>(status.st_size), "reading it");

  std::string bytes;
  bytes.reserve(status.st_size);
  std::array<char, 1 << 16> block{};
  while (const ssize_t count = read(file.get(), block.data(), block.size())) {
    if (count > 0) {
      bytes.append(block.data(), count);
    } else if (errno != EINTR) {
      refuse("cannot read it: {}", std::strerror(errno));
    }
  }
  return bytes;
}

void write_file(const Path& path, std::string_view bytes) {
  const Path temporary = path.string() + ".part";
  const Descriptor file(open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (!file.is_open()) give_up(temporary, path);
  while (!bytes.empty()) {
    const ssize_t count = write(file.get(), bytes.data(), bytes.size());
    if (count >= 0) {
      bytes.remove_prefix(count);
    } else if (errno != EINTR) {
      give_up(temporary, path);
    }
  }
  if (fsync(file.get()) != 0 || rename(temporary.c_str(), path.c_str()) != 0) {
    give_up(temporary, path);
  }
  // Makes the new name durable too. Some file systems cannot sync a folder, and need not.
  const Descriptor folder(open(absolute(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  fsync(folder.get());
}

void check_writable(const Path& folder) {
  std::error_code ignored;
  Path existing = absolute(folder);
  while (!exists(symlink_status(existing, ignored)) && existing.has_relative_path()) {
    existing = existing.parent_path();
  }
  if (!is_directory(existing, ignored)) refuse("{} is not a folder", existing.string());
  if (access(existing.c_str(), W_OK | X_OK) != 0) {
    refuse("cannot write in {}: {}", existing.string(), std::strerror(errno));
  }
}

void check_output_file(const Path& file, const std::vector<Path>& inputs) {
  check_writable(file.parent_path());
  if (is_directory(file)) refuse("it is a folder");
  std::error_code absent;
  for (const Path& input : inputs) {
    if (equivalent(file, input, absent)) refuse("it would replace the input; give another name");
  }
}

std::string extension_of(const Path& path) { return lower_case(path.extension().string()); }

TemporaryFolder::TemporaryFolder() {
  std::string name = std::filesystem::temp_directory_path() / "stvf-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) fail("cannot create {}: {}", name, std::strerror(errno));
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  remove_all(path_, ignored);
}

}  // namespace stvf
