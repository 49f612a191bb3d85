#!/usr/bin/env bash
# Builds with counters in build-coverage/, runs the tests, and lists the lines of src/ that none
# reached. Arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/.."
./quickstart.sh install coverage

cmake -S . -B build-coverage -G Ninja -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="-O1 --coverage" >/dev/null
cmake --build build-coverage
find build-coverage -name '*.gcda' -delete
ctest --test-dir build-coverage --parallel "$(nproc)" "$@" || echo "Some tests failed." >&2
gcovr --root . --filter src/ --gcov-ignore-parse-errors -j "$(nproc)" build-coverage
