// The output folder: what may be replaced in it, and by which job.
#pragma once

#include <string>

#include "config/settings.hpp"

namespace stvf {

/// Used on the root alone.
class OutputFolder {
 public:
  /// Refuses a folder that cannot be written, or whose results would be lost. Changes no result.
  explicit OutputFolder(const Settings& settings);

  /// Once all input has been checked: locks the folder, clears it if asked to, and writes run.opts.
  void claim();

 private:
  void refuse_loss() const;
  /// The kernel releases the lock when its process ends, however that happens.
  void lock();

  Settings settings_;
  Path folder_;
  std::string subject_;
  Descriptor lock_;
};

}  // namespace stvf
