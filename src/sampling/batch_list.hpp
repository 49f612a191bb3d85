// The batches that a term still lacks.
#pragma once

#include <cstdint>
#include <vector>

#include "statistics/tally.hpp"

namespace stvf {

/// Returns the parts of a range that are not in `done`, which must be sorted.
[[nodiscard]] std::vector<SampleRange> gaps_in(SampleRange range,
                                               const std::vector<std::int64_t>& done);

/// The samples of a batch have the same quotient by the number of lanes, so a batch does not depend
/// on which group runs it.
class BatchList {
 public:
  BatchList(std::vector<SampleRange> gaps, int lanes);

  [[nodiscard]] std::int64_t batches() const { return starts_.back(); }
  [[nodiscard]] std::int64_t samples() const { return samples_; }
  [[nodiscard]] std::vector<std::int64_t> operator[](std::int64_t index) const;

 private:
  std::vector<SampleRange> gaps_;
  std::vector<std::int64_t> starts_{0};  // Gap k begins with the batch starts_[k].
  int lanes_;
  std::int64_t samples_ = 0;
};

}  // namespace stvf
