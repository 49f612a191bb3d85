#!/usr/bin/env bash
# Clones the committed project, installs it to a prefix, as a Debian package and with pip, and
# runs the example from each with the clone gone. Needs root; the package is removed again.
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
/usr/bin/python3 -m venv --system-site-packages --without-pip venv
venv/bin/python -m pip install --quiet --no-index --no-build-isolation "git+file://$work/clone"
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

script='import stvf; stvf.run(ranks=2, output_overwrite=True).figure(); print("ok:", stvf.__file__)'
/usr/bin/python3 -c "$script"
dpkg --purge stvf >/dev/null
PYTHONPATH="$work/a prefix/lib/python3/dist-packages" /usr/bin/python3 -c "$script"
PATH="$work/a prefix/bin:$PATH" venv/bin/python -c "$script"
