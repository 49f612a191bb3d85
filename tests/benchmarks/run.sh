#!/usr/bin/env bash
# run.sh [fenicsx] [growth] [cores] [simd] [kernels] [estimators]
# Prints tables of docs/performance.md; by default the comparison with FEniCSx. Use a quiet machine.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/quickstart.sh" build >/dev/null
/usr/bin/python3 -c "import dolfinx" 2>/dev/null || "$root/quickstart.sh" install benchmark

export OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
exec /usr/bin/python3 "$root/tests/benchmarks/benchmark.py" "$@"
