#pragma once

#include <string>
#include <string_view>

namespace stvf {

/// The 64-bit XXH3 hash, as 16 hexadecimal digits.
[[nodiscard]] std::string digest_of(std::string_view bytes);

}  // namespace stvf
