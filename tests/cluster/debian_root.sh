#!/usr/bin/env bash
# debian_root.sh RELEASE [FOLDER]
# Makes a minimal Debian root of a release (bookworm, trixie, ...), clones the committed project
# into it, and runs both README commands there, then the example on 64 ranks. A root in a FOLDER is
# kept, and used again. Needs root, 6 GB of disk and about 20 minutes.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)

if [[ ${1:-} == --enter ]]; then # in a mount namespace of its own, so the mounts end with it
  mount -t proc proc "$2/proc"
  mount --rbind /dev "$2/dev"
  mount --rbind /sys "$2/sys"
  exec chroot "$2" env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 bash -euc "$3"
fi
if (($# < 1 || $# > 2)) || [[ $1 == -* ]]; then
  sed -n '2,5s/^# //p' "$0" >&2
  exit 2
fi
"$project/quickstart.sh" install root

release=$1
root=${2:-$(mktemp -d)}
(($# == 2)) || trap 'rm -rf --one-file-system "$root"' EXIT
if [[ ! -e $root/etc/debian_version ]]; then
  # shellcheck disable=SC2016 # apt fills these in
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  debootstrap --variant=minbase "$release" "$root" ${mirror:+"$mirror"} >/dev/null
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d" # packages start no daemons
  chmod +x "$root/usr/sbin/policy-rc.d"
  cp /etc/hosts "$root/etc/hosts"
elif ! grep -q "^deb .* $release main" "$root/etc/apt/sources.list"; then
  echo "$root holds another release than $release; name a new folder" >&2
  exit 2
fi
rm -rf "$root/root/stvf"
git clone --quiet "file://$project" "$root/root/stvf"

inside() { unshare --mount "$0" --enter "$root" "cd /root/stvf; $1"; }
inside ./quickstart.sh
inside './quickstart.sh test'
inside 'source tests/open_mpi.sh
        mpirun -n 64 build/bin/stvf_mc -options_file examples/run.opts -output_dir on64
        grep -q "\"ranks\": 64" on64/summary.json
        build/bin/stvf_mc -version'
echo "ok: both README commands, and 64 ranks, on $release"
