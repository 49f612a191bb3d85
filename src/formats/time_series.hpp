// Fields for ParaView.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "base/files.hpp"
#include "formats/vtu.hpp"
#include "parallel/comm.hpp"

namespace stvf {

/// NAME.pvd, over a folder NAME of snapshots: a .vtu for each on one rank, and a .pvtu with its
/// pieces on several. Calls are collective.
class TimeSeries {
 public:
  TimeSeries(Path stem, Comm comm) : stem_(std::move(stem)), comm_(std::move(comm)) {}

  void write_snapshot(int index, const VtuWriter& piece,
                      const std::vector<PointArray>& arrays) const;
  /// Lists the snapshots, also those that an earlier job wrote on another number of ranks.
  void write_index(const std::vector<double>& times) const;

 private:
  Path stem_;
  Comm comm_;
};

}  // namespace stvf
