#!/usr/bin/env bash
# submit_scaling.sh strong|weak RANKS,RANKS,... SAMPLES FOLDER OPTION...
# Queues one job for each rank count: SAMPLES samples in all (strong) or for each rank (weak).
# GROUP_SIZES=1,4 also sweeps the group size. Afterwards: scaling.py table FOLDER
set -euo pipefail
# shellcheck source=common.sh
source "$(dirname "$0")/common.sh"
(($# >= 5)) || usage

"$STVF_CLUSTER/scaling.py" submit "$4" --kind "$1" --ranks "$2" --samples "$3" \
  --group-sizes "${GROUP_SIZES:-1}" -- "${@:5}"
