// The body of stvf_denoise.
#pragma once

namespace stvf {

[[nodiscard]] int denoise_main(int argc, char** argv);

}  // namespace stvf
