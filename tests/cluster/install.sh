#!/usr/bin/env bash
# Clones the committed project, installs it to a prefix and as a Debian package, and runs the
# example from each with the clone gone. Needs root; the package is removed again.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/quickstart.sh" install package

work=$(mktemp -d)
trap 'dpkg --purge stvf >/dev/null 2>&1; rm -rf "$work"' EXIT
cd "$work"
git clone --quiet "file://$root" clone
clone/quickstart.sh | tail -n 1
cmake --install clone/build --prefix "$work/a prefix" >/dev/null
cpack --config clone/build/CPackConfig.cmake -B package >/dev/null
rm -rf clone
dpkg-deb --field package/stvf_*.deb Depends
dpkg --install package/stvf_*.deb >/dev/null

# shellcheck source=../open_mpi.sh
source "$root/tests/open_mpi.sh"
for prefix in "$work/a prefix" /usr; do
  mpirun -n 2 "$prefix/bin/stvf_mc" -output_overwrite \
    -options_file "$prefix/share/stvf/examples/run.opts" >/dev/null
  "$prefix/bin/stvf_report" stvf_out
  echo "ok: installed in $prefix"
done
