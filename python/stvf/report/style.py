"""What all figures share."""

import io
import math
from typing import Any

import matplotlib
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, DARK_GREY = "#1f5fa8", "#d1621b", "#9aa3ad", "#59626c"
WIDTH = 10.0  # This is in inches.

STYLE: dict[str, Any] = {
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


class StyledFigure(Figure):
    """Keeps the style whenever it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context(STYLE):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def panels(count: int, across: int = 3, height: float = 2.3) -> tuple[Any, list[Any]]:
    """Returns a figure as wide as the page, and its axes in reading order."""
    rows = math.ceil(count / across)
    figure = StyledFigure(figsize=(WIDTH, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, across, k + 1) for k in range(count)]
