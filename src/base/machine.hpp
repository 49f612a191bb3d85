// What this process can know of the node that it runs on.
#pragma once

#include <chrono>
#include <cstddef>
#include <string_view>

namespace stvf {

/// Bytes of physical memory, or the control group's limit (as SLURM sets it) if that is lower.
[[nodiscard]] double node_memory();

/// What `ulimit -v` and `ulimit -d` still allow this process.
[[nodiscard]] double address_space_left();

/// Refuses `what` before it is allocated, if it cannot fit.
void require_memory(double bytes, std::string_view what);

/// The most bytes that this process has had resident.
[[nodiscard]] double peak_memory();

/// Of this process, in user and kernel mode.
[[nodiscard]] double cpu_seconds();

/// Asks for large pages, before the memory is first touched. They spare address translations.
void prefer_huge_pages(void* data, std::size_t bytes);

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace stvf
