"""Holds -mc_limit to the problems with exact answers, from three starts and with four seeds."""

import math
import os
from typing import Sequence

from exact_problems import PROBLEMS, STARTS
from runs import row, stvf


def root_mean_square(errors: Sequence[float]) -> float:
    return math.sqrt(sum(error**2 for error in errors) / len(errors)) if errors else math.nan


def against_exact_solutions() -> None:
    """On two cores. STVF_PROBLEMS may name some of the problems, with semicolons between them."""
    row("problem", "target", "runs that claim 2%", "their error", *(f"s, {s}" for s in STARTS))
    overall = []
    for name in os.environ.get("STVF_PROBLEMS", ";".join(PROBLEMS)).split(";"):
        problem = PROBLEMS[name]
        limit = 5 if problem.has_heavy_tail else 60  # seconds
        errors, longest = [], []
        for start in STARTS.values():
            options = [*problem.options(start), "-mc_time_limit", limit]
            runs = [stvf([*options, "-mc_seed", seed], ranks=2) for seed in range(4)]
            means = [r["quantities"][problem.target]["mean"] for r in runs if r["tolerance_met"]]
            errors += [(mean - problem.exact) / problem.tolerance for mean in means]
            longest.append(max(run["timing"]["total_s"] for run in runs))
        row(name, problem.target, len(errors), root_mean_square(errors), *longest)
        overall += errors
    row("all", "", len(overall), root_mean_square(overall))
