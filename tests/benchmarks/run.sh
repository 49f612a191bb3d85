#!/usr/bin/env bash
# run.sh [PART]...
# Prints the tables of the docs; by default the comparison with FEniCSx. Use a quiet machine.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/quickstart.sh" build >/dev/null
/usr/bin/python3 -c "import dolfinx, skimage" 2>/dev/null || "$root/quickstart.sh" install benchmark

export OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
# shellcheck source=../open_mpi.sh
source "$root/tests/open_mpi.sh"
exec /usr/bin/python3 "$root/tests/benchmarks/benchmark.py" "$@"
