"""The time of whole jobs on one core, against an earlier revision that STVF_EARLIER may name."""

import math
import os
import subprocess
from pathlib import Path
from typing import Sequence

from cases import PLAIN
from runs import ROOT, row, stvf

LAST_WITHOUT_OWN_FACTORS = "dd7ca87"
LONG = [*PLAIN, "-stvf_steps", 200, "-mc_samples"]
EXAMPLES = ROOT / "examples"
# Each job has its options, and how often it is timed.
JOBS: dict[str, tuple[Sequence[object], int]] = {
    "256 samples": ([*LONG, 256], 1),
    "one batch": ([*LONG, 8], 3),
    "one path": ([*LONG, 1], 3),
    "one batch, -stvf_x0_noise 0.2": ([*LONG, 8, "-stvf_x0_noise", 0.2], 3),
    "one batch, -stvf_epsilon 1e-6": ([*LONG, 8, "-stvf_epsilon", 1e-6], 3),
    "one batch, -noise_space modes": ([*LONG, 8, "-noise_space", "modes"], 2),
    "run.opts": (["-options_file", EXAMPLES / "run.opts"], 3),
    "limit.opts, 1e-3": (["-options_file", EXAMPLES / "limit.opts", "-mc_tol", 1e-3], 2),
    "multilevel.opts, 2e-4": (["-options_file", EXAMPLES / "multilevel.opts", "-mc_tol", 2e-4], 3),
}


def solver_of(revision: str) -> Path:
    """Builds that revision below the build folder, unless that has been done."""
    source = ROOT / "build/earlier" / revision
    solver = source / "build/bin/stvf_mc"
    if not solver.exists():
        source.mkdir(parents=True, exist_ok=True)
        files = subprocess.check_output(["git", "-C", ROOT, "archive", revision])
        subprocess.run(["tar", "-x", "-C", source], input=files, check=True)
        subprocess.run([source / "quickstart.sh", "build"], check=True, stdout=subprocess.DEVNULL)
    return solver


def against_earlier_release() -> None:
    solvers = [solver_of(os.environ.get("STVF_EARLIER", LAST_WITHOUT_OWN_FACTORS)), "stvf_mc"]
    row("job", "earlier, s", "now, s", "ratio")
    for name, (options, repeats) in JOBS.items():
        least = [math.inf, math.inf]
        for _ in range(repeats):  # by turns, since a machine's speed drifts
            for k, solver in enumerate(solvers):
                least[k] = min(least[k], stvf(options, program=str(solver))["timing"]["total_s"])
        row(name, *least, least[0] / least[1])
