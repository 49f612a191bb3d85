"""What all figures share."""

import math
from typing import Any

import matplotlib
from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5fa8", "#d1621b", "#9aa3ad"
WIDTH = 10.0  # inches

matplotlib.rcParams.update(
    {
        "axes.prop_cycle": matplotlib.cycler(
            color=[BLUE, ORANGE, "#2e8b57", "#8856a7", "#b03a48", "#555555"]
        ),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.formatter.limits": (-3, 5),
        "axes.formatter.useoffset": False,
        "font.size": 9,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "text.usetex": False,
    }
)

TITLES = {
    "l2_sq": "l2_sq = ‖X‖²",
    "integral": "integral = ∫X",
    "tv": "tv = ∫|∇X|",
    "misfit_sq": "misfit_sq = ‖X − g‖²",
    "psnr": "psnr in dB",
    "extinction_time": "extinction_time, if extinct",
}


def title_of(quantity: str) -> str:
    return TITLES.get(quantity, quantity)


def panels(count: int, across: int = 3, height: float = 2.3) -> tuple[Any, list[Any]]:
    """A figure as wide as the page, with its axes in reading order."""
    rows = math.ceil(count / across)
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, across, k + 1) for k in range(count)]
