// Whether an error bar can be trusted. The sample variance says nothing of paths that no sample
// has met, and near extinction or under strong noise a few such paths carry the mean.
//
// An error bar counts if either of these holds:
//   1. At least 10 samples carry the variance, which is then known to about 30%.
//   2. Unseen paths cannot matter. With 95% confidence their probability is below 3/n after n
//      samples (the rule of three; Hanley and Lippman-Hand, 1983), so 3/n times the worth of one
//      must be below the tolerance.
// The finest levels cannot afford that many samples. As in Giles' driver (2015), their variance is
// instead allowed to fall only so fast from that of the level below.
#pragma once

#include <cstdint>
#include <vector>

#include "estimators/evidence.hpp"

namespace stvf {

inline constexpr double fewest_carriers = 10;

/// Whether any count that a run allows is enough for the second rule.
[[nodiscard]] bool can_rule_out_unseen_paths(const Scale& scale, double tolerance);

/// Whether the error bar of the quantity's own mean counts.
[[nodiscard]] bool is_value_trusted(const Observed& value, const Scale& scale, double tolerance);
/// The same for the first of a series of changes, which has none before it to lean on.
[[nodiscard]] bool is_change_trusted(const Observed& change, const Scale& scale, double tolerance);
/// Whether enough samples carry the variance, or so many were drawn that it does not matter.
[[nodiscard]] bool is_carried(const Observed& observed, const Scale& scale, double tolerance);

/// Raises each variance, with its standard error, to what the change before leaves at the highest
/// strong `order` that is possible, unless its own samples are enough to show that it is less.
void guard_variances(std::vector<Observed>& changes, double order, const Scale& scale,
                     double tolerance);

/// Whether the mean on level 0 rests on so few samples that the run should say so.
[[nodiscard]] bool is_carried_by_few(const Evidence& evidence);

}  // namespace stvf
