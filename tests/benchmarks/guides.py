"""What the automatic choice of guides gains or loses against -mc_guides off."""

import math
from typing import Sequence

from exact_problems import DISC, PROBLEMS, STARTS
from runs import ROOT, row, seconds, stvf

PLANE = f"-mesh_box 32,32 -stvf_x0 {DISC} -stvf_steps 10 -stvf_epsilon 0.01"
KINDS = {
    "the paper's noise": "",
    "vertex noise in x0": "-stvf_x0_noise 0.2",
    "random x0": "-stvf_x0 (0.5+u1)*x*y -stvf_data interpolate",
    "additive": "-noise_type additive",
    "tracking": "-noise_type tracking",
    "gradient": "-noise_type gradient -noise_sigma 0.05",
    "modes": "-noise_space modes",
    "nodal": "-noise_type additive -noise_space nodal",
    "1D": "-mesh_box 256 -stvf_x0 abs(x-0.5)<0.25 -stvf_steps 100",
}


def chosen_over_off(options: Sequence[object], repeats: int) -> float:
    """The least times of runs by turns. A choice of `off` is the same run, and counts as 1."""
    chosen = off = math.inf
    for _ in range(repeats):
        summary = stvf(options)
        if not any(part["layout"]["guides"] for part in summary.get("levels", [summary])):
            return 1.0
        chosen = min(chosen, seconds(summary))
        off = min(off, seconds(stvf([*options, "-mc_guides", "off"])))
    return chosen / off


def choice_against_off() -> None:
    counts = {1: 1, 8: 1, 64: 5, 128: 5, 1000: 2}  # samples, and how often they are timed
    row("problem", *(f"{samples} samples" for samples in counts))
    for name, kind in KINDS.items():
        options = f"{PLANE} {kind} -mc_samples".split()
        row(name, *(chosen_over_off([*options, n], repeats) for n, repeats in counts.items()))


def gain_with_levels() -> None:
    row("problem", "time with guides as chosen, over that without")
    multilevel = ["-options_file", ROOT / "examples/multilevel.opts"]
    row("examples/multilevel.opts", chosen_over_off(multilevel, 3))
    row("examples/limit.opts", chosen_over_off(["-options_file", ROOT / "examples/limit.opts"], 1))
    for name in ("interval", "stiff pull", "extinction", "pulled disc", "square, tv"):
        row(f"{name}, default start", chosen_over_off(PROBLEMS[name].options(STARTS["default"]), 1))
