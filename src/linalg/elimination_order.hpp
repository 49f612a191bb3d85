// An order of elimination that keeps a Cholesky factor sparse:
//   1. Nested dissection (George, 1973) cuts the rows along straight lines, again and again.
//   2. CHOLMOD (Chen, Davis, Hager and Rajamanickam, 2008) orders the rows of each piece by minimum
//      degree, with the rows of each cut after those of the pieces that it parts.
//
// METIS could find the cuts too. But it takes longer than ten factorisations, and while it runs it
// takes over the signal TERM.
#pragma once

#include <span>
#include <vector>

#include "base/geometry.hpp"
#include "linalg/sparsity.hpp"

namespace stvf {

struct EliminationOrder {
  /// The order is a postorder of the elimination tree.
  std::vector<int> rows;
  /// This is the number of entries in each column of the factor, with its diagonal.
  std::vector<int> counts;
};

/// Tells whether this build has CHOLMOD, without which the order is empty.
[[nodiscard]] bool can_order_rows();
/// `places` has a point in the plane for each row.
[[nodiscard]] EliminationOrder elimination_order(const Sparsity& sparsity,
                                                 std::span<const Point> places);

}  // namespace stvf
