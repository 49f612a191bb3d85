// A coarse level that follows the matrix, by Notay's pairwise aggregation. Rows are paired along
// edges that are strong in every lane, and the pairs are paired again. So no aggregate reaches
// across the steep edge of a flat island, and one set of aggregates serves all lanes.
#pragma once

#include "linalg/aggregates.hpp"

namespace stvf {

class PairwiseTransfer : public Transfer {
 public:
  /// Aggregates have about 2^passes rows.
  PairwiseTransfer(const Matrix& fine, int passes)
      : fine_(fine), passes_(passes), aggregates_(fine.simd) {}

  void update(const Update& update) override;
  [[nodiscard]] const Aggregates& aggregates() const override { return aggregates_; }

 private:
  Matrix fine_;
  int passes_;
  Aggregates aggregates_;
};

}  // namespace stvf
