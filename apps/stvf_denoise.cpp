#include "programs/denoise.hpp"

int main(int argc, char** argv) { return stvf::denoise_main(argc, argv); }
