"""Runs the built programs for the benchmarks, and prints rows of tables."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, Sequence

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
Summary = dict[str, Any]


def stvf(
    options: Sequence[object],
    folder: str = "out",
    ranks: int = 1,
    program: str = "stvf_mc",
) -> Summary:
    """`program` is the name of one in this build, or the whole path of another."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    words = [ROOT / "build/bin" / program, *options, "-output_dir", folder]
    words += [] if "-mc_resume" in options else ["-output_overwrite"]
    done = subprocess.run(launcher + [str(word) for word in words], capture_output=True, text=True)
    if done.returncode not in (0, 75 if "-mc_time_limit" in options else 0):
        sys.exit(done.stderr)
    summary: Summary = json.loads(Path(folder, "summary.json").read_text())
    return summary


def built(target: str) -> str:
    command = ["cmake", "--build", str(ROOT / "build"), "--target", target]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return str(ROOT / "build/tests" / target)


def seconds(summary: Summary) -> float:
    return float(summary["timing"]["sampling_s"])


def best_of(count: int, options: Sequence[object], ranks: int = 1) -> float:
    """Seconds per sample."""
    runs = [stvf(options, ranks=ranks) for _ in range(count)]
    return min(seconds(summary) / summary["samples"] for summary in runs)


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )
