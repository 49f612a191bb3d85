#!/usr/bin/env bash
# submit_array.sh PIECES SAMPLES RANKS FOLDER OPTION...
# Queues PIECES jobs of RANKS ranks with SAMPLES samples each, and a job that merges them into
# FOLDER once all are done. The pieces go to FOLDER.pieces, and requeue themselves as needed.
set -euo pipefail
# shellcheck source=common.sh
source "$(dirname "$0")/common.sh"
[[ $# -ge 5 && $1 =~ ^[1-9][0-9]*$ && $2 =~ ^[1-9][0-9]*$ ]] || usage

export STVF_PIECE_SAMPLES=$2 STVF_PIECES=${4%/}.pieces
array=$(submit "--array=0-$(($1 - 1))" "--ntasks=$3" -- "${@:5}" -mc_resume)

pieces=$STVF_PIECES/0
for ((piece = 1; piece < $1; ++piece)); do pieces+=,$STVF_PIECES/$piece; done
merge=$(submit "--dependency=afterok:$array" --kill-on-invalid-dep=yes "--ntasks=$3" -- \
  -mc_merge "$pieces" -output_dir "$4")
echo "array $array, merge $merge"
