// The bias that the last level leaves in tau.
//
// While tau is longer than the time in which the solution relaxes, halving it changes nothing, so
// the levels cannot show this bias. Trials do: each halves tau once, outside the telescoping sum.
// As in multi-index Monte Carlo (Haji-Ali, Nobile and Tempone, 2016), the many steps are taken on a
// coarse mesh, where they are cheap.
//   1. The trials run on the coarsest mesh that resolves the data. They begin up to four halvings
//      before the last level's steps, go two beyond them, and go on until the changes of single
//      paths fall.
//   2. The bias is extrapolated from the mean changes that lead up to the last level's steps. If
//      the changes still grow beyond those steps, their means are added up until they fall.
//   3. One more trial, two levels below the finest, shows how the changes depend on the mesh, and
//      scales the bias. If the factor is beyond 2, the trials are repeated on a finer mesh.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "estimators/evidence.hpp"

namespace stvf {

/// The samples with which a trial starts: two batches show the size of the changes.
inline constexpr std::int64_t opening_trial_samples = 16;
/// The share of the tolerance that the steps are chosen to leave. Steps cost less than cells.
inline constexpr double share_for_time = 0.3;

struct TimeBias {
  /// `may_end` says that the bias in space might let the run end on this level. Without trials the
  /// bias is taken from the levels' own changes in time.
  TimeBias(const Evidence& evidence, double tolerance, bool may_end);

  double size = unknown;
  /// A forecast of the halvings of the time step of level 0 that would leave `share_for_time`.
  int sufficient_halvings = 0;
  std::map<Trial, std::int64_t> wanted;  // samples that would add to the evidence
  std::string doubt;                     // why the size is unknown
  bool is_out_of_reach = false;          // because no trial can take enough steps
};

}  // namespace stvf
