#!/usr/bin/env bash
#SBATCH --job-name=stvf
#SBATCH --requeue
#SBATCH --open-mode=append
#
# Runs stvf_mc (or $STVF_PROGRAM) with the given options. Warned of its time limit, it saves its
# work and queues itself again. The submit_*.sh scripts start it.
set -uo pipefail

# The warning goes to this shell, and may come before the program has started.
warned=0
launcher=
trap 'warned=1; [[ -z $launcher ]] || kill -USR1 "$launcher" 2>/dev/null' USR1

# shellcheck source=common.sh
source "${STVF_CLUSTER:?submit this with submit_run.sh}/common.sh"
load_modules

job=$SLURM_JOB_ID
options=("$@")
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  options+=(-mc_first_sample $((SLURM_ARRAY_TASK_ID * STVF_PIECE_SAMPLES))
    -mc_samples "$STVF_PIECE_SAMPLES" -output_dir "$STVF_PIECES/$SLURM_ARRAY_TASK_ID")
fi

status=75
if ((!warned)); then
  "${LAUNCHER[@]}" "$STVF_BIN/${STVF_PROGRAM:-stvf_mc}" "${options[@]}" &
  launcher=$!
  # A trapped signal ends a wait early.
  while kill -0 "$launcher" 2>/dev/null; do wait "$launcher"; done
  wait "$launcher"
  status=$?
fi

killed_by_warning=$((128 + $(kill -l USR1)))
if ((status == 75 || status == killed_by_warning)); then
  if ((${SLURM_RESTART_COUNT:-0} < ${STVF_REQUEUES:-$MOST_REQUEUES})); then
    echo "job $job: out of time, queued again"
    scontrol requeue "$job"
  else
    echo "job $job: out of time, and not queued again; submit it once more to go on"
  fi
fi
exit "$status"
