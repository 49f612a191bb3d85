"""Adapted meshes against uniform ones, and -mc_limit against the exact disc."""

import math
from typing import Sequence

from runs import ROOT, Summary, row, stvf

LIMIT = ["-options_file", ROOT / "examples/limit.opts"]
EXACT = math.pi * 0.09 * (math.exp(0.05) * (1 - 40 / 3 + 800 / 9) + 40 / 3 - 800 / 9 * 1.05)


def study(options: Sequence[object]) -> Summary:
    return stvf(["-study_axis", "h", "-noise_sigma", 0, *options], program="stvf_study")


def against_uniform() -> None:
    row("ball", "refinement", "vertices", "error", "seconds")
    for dim, halvings, steps in [(2, 5, 10), (3, 3, 4)]:
        distance = "+".join(f"({axis}-0.5)^2" for axis in "xyz"[:dim])
        ball = ["-stvf_x0", f"{distance}<0.09", "-stvf_epsilon", 1 / (16 << halvings)]
        ball += ["-stvf_steps", steps, "-study_levels", 1, "-study_reference", "ball"]
        for kind, cells, refine in [("uniform", 16 << halvings, 0), ("adaptive", 16, halvings)]:
            mesh = ["-mesh_box", ",".join([str(cells)] * dim), "-mesh_refine", refine]
            summary = study([*ball, *mesh, "-mesh_refinement", kind])
            level = summary["study"]["levels"][0]
            error = level["max_error_sq"] ** 0.5
            row(f"{dim}D", kind, int(level["vertices"]), error, summary["timing"]["total_s"])

    row("smooth data", "epsilon", "error times vertices, adaptive over uniform, level by level")
    for x0 in ("sin(pi*x)*sin(pi*y)", "exp(-50*((x-0.4)^2+(y-0.5)^2))"):
        for epsilon in (0.5, 0.01):
            smooth = ["-mesh_box", "4,4", "-stvf_x0", x0, "-stvf_epsilon", epsilon]
            smooth += ["-stvf_steps", 5, "-study_levels", 5, "-mesh_refinement"]
            uniform, adapted = (
                [level["error"] * level["vertices"] for level in summary["study"]["levels"]]
                for summary in (study([*smooth, "uniform"]), study([*smooth, "adaptive"]))
            )
            row(x0, epsilon, *(a / b for a, b in zip(adapted[1:], uniform[1:])))


def to_the_limit() -> None:
    """On two cores."""
    row("mesh", "tolerance", "met", "levels", "vertices", "steps", "error", "s", "uniform work")
    for kind, tolerance in [
        ("uniform", 4e-3),
        *(("adaptive", e) for e in (4e-3, 2e-3, 1e-3)),
    ]:
        limits = ["-mc_tol", tolerance, "-mc_levels", 10]
        summary = stvf([*LIMIT, "-mesh_refinement", kind, *limits], ranks=2)
        last = summary["levels"][-1]
        work = [level["samples"] * level["cost"] for level in summary["levels"]]
        saved = [512 * 4**k / level["mesh"]["cells"] for k, level in enumerate(summary["levels"])]
        row(
            kind,
            tolerance,
            summary["tolerance_met"],
            len(summary["levels"]),
            last["mesh"]["vertices"],
            last["steps"],
            summary["quantities"]["l2_sq"]["mean"] - EXACT,
            summary["timing"]["total_s"],
            sum(a * b for a, b in zip(work, saved)) / sum(work),
        )


def seeds() -> None:
    row("root mean square error of 20 seeds", "mean error", "mean estimated bias", "most seconds")
    runs = [stvf([*LIMIT, "-mc_seed", seed], ranks=2) for seed in range(20)]
    errors = [run["quantities"]["l2_sq"]["mean"] - EXACT for run in runs]
    row(
        math.sqrt(sum(error**2 for error in errors) / 20),
        sum(errors) / 20,
        sum(run["multilevel"]["bias"] for run in runs) / 20,
        max(run["timing"]["total_s"] for run in runs),
    )
