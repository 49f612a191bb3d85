// Options that contradict each other, or would have no effect together.
#pragma once

#include <initializer_list>
#include <string_view>

#include "config/settings.hpp"

namespace stvf {

/// Refuses those of the options that are given, unless they apply.
void only_if(bool applies, const Options& options, std::initializer_list<const char*> names,
             std::string_view condition);

void check_combinations(const Settings& settings);

}  // namespace stvf
