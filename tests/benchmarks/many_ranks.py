"""Speed-ups on many ranks under the cluster clock, and on two real cores. See docs/scaling.md."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Sequence

from cases import PLAIN
from runs import ROOT, Summary, built, row, stvf

MULTILEVEL = ["-options_file", ROOT / "examples/multilevel.opts", "-mc_tol"]
# Each job has its options, and its numbers of ranks under the clock.
JOBS: dict[str, tuple[Sequence[object], list[int]]] = {
    "multilevel.opts, 2e-4": ([*MULTILEVEL, 2e-4], [2, 16]),
    "limit.opts, 1e-3": (["-options_file", ROOT / "examples/limit.opts", "-mc_tol", 1e-3], [2, 16]),
    "multilevel.opts, 1e-4": ([*MULTILEVEL, 1e-4], [16, 64]),
    "plain, 4096 samples": ([*PLAIN, "-stvf_steps", 20, "-mc_samples", 4096], [64]),
}


@cache
def clock_library() -> Path:
    return Path(built("cluster_clock")).with_name("libcluster_clock.so")


def under_clock(options: Sequence[object], ranks: int) -> tuple[dict[str, float], Summary]:
    """Returns what the clock reads, and the job's own summary."""
    launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", ranks]
    launcher += ["--mca", "mpi_yield_when_idle", 1, "-x", f"LD_PRELOAD={clock_library()}"]
    job = [ROOT / "build/bin/stvf_mc", *options, "-output_dir", "out", "-output_overwrite"]
    done = subprocess.run([str(word) for word in launcher + job], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    reading = json.loads(done.stdout.rpartition("cluster_clock ")[2])
    return reading, json.loads(Path("out/summary.json").read_text())


def speed_ups() -> None:
    row("job", "ranks", "seconds", "speed-up", "CPU time over one rank's", "real seconds", "gain")
    for name, (options, rank_counts) in JOBS.items():
        alone, summary = under_clock(options, 1)
        real = {1: summary["timing"]["total_s"], 2: stvf(options, ranks=2)["timing"]["total_s"]}
        for ranks in sorted({1, 2, *rank_counts}):
            clocked: list[object] = ["", "", ""]
            if ranks == 1 or ranks in rank_counts:
                reading = alone if ranks == 1 else under_clock(options, ranks)[0]
                seconds = reading["seconds"]
                clocked = [seconds, alone["seconds"] / seconds, reading["work"] / alone["work"]]
            timed = [real[ranks], real[1] / real[ranks]] if ranks in real else ["", ""]
            row(name, ranks, *clocked, *timed)
