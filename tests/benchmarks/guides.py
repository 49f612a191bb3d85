"""What guides gain or lose, and how near the automatic choice comes to the better of on and off."""

import math
from typing import Sequence

from exact_problems import DISC
from runs import ROOT, row, seconds, stvf

PLANE = f"-mesh_box 48,48 -stvf_x0 {DISC} -stvf_steps 10 -stvf_epsilon 0.01"
KINDS = {
    "the paper's noise": "",
    "the same, 100 steps": "-stvf_steps 100",
    "the same, 3D": "-mesh_box 12,12,12",
    "vertex noise in x0": "-stvf_x0_noise 0.2",
    "random x0": "-stvf_x0 (0.5+u1)*x*y -stvf_data interpolate",
    "additive": "-noise_type additive",
    "tracking": "-noise_type tracking",
    "modes": "-noise_space modes",
    "1D": "-mesh_box 256 -stvf_x0 abs(x-0.5)<0.25 -stvf_steps 100",
}


def least_seconds(options: Sequence[object], words: Sequence[str], repeats: int) -> list[float]:
    """Runs by turns with each word for -mc_guides, of which "" leaves the choice to stvf."""
    least = [math.inf] * len(words)
    for _ in range(repeats):
        for k, word in enumerate(words):
            summary = stvf([*options, "-mc_guides", word] if word else options)
            least[k] = min(least[k], seconds(summary))
    return least


def on_over_off(options: Sequence[object], repeats: int) -> str:
    on, off = least_seconds(options, ["on", "off"], repeats)
    return f"**{on / off:.2f}**" if stvf(options)["layout"]["guides"] else f"{on / off:.2f}"


def choice_against_best() -> None:
    """The time with guides over that without is bold where stvf chooses them."""
    counts = {8: 3, 16: 3, 32: 3, 128: 2}  # samples, and how often they are timed
    row("problem", *(f"{samples} samples" for samples in counts))
    for name, kind in KINDS.items():
        options = f"{PLANE} {kind} -mc_samples".split()
        row(name, *(on_over_off([*options, n], repeats) for n, repeats in counts.items()))
    row("example", "on over off", "chosen over the better")
    for name in ("multilevel.opts", "limit.opts"):
        example = ["-options_file", ROOT / "examples" / name]
        chosen, on, off = least_seconds(example, ["", "on", "off"], 2)
        row(name, on / off, chosen / min(on, off))
