// The numbers of a Monte Carlo run: its CSV files, its summary, and the tables that it prints.
#pragma once

#include "estimators/rounds.hpp"

namespace stvf {

/// On the root alone.
void write_tables(const Job& job, const Quantities& quantities, const Levels& levels,
                  const Rounds& rounds);

}  // namespace stvf
