"""Compares the finished points of a sweep, in a table and a plot."""

import csv
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Iterable, Optional

from scaling_study import MESH_SERIES, note, refuse

# A sweep varies these options itself, or other facts show their effect.
UNLISTED_OPTIONS = {"output_dir", "output_overwrite", "options_file", "mc_resume", "mc_samples"}
UNLISTED_OPTIONS |= {"mc_group_size", "mc_batch", "mc_guides", "mc_simd"}

# These name what a speed-up compares.
SAMPLES, VERTICES, TIME = "samples per second", "vertices * samples per second", "whole time"


@dataclass
class Row:
    """A line of scaling.csv. Scripts rely on the places of the first seven columns and the last."""

    series: str
    ranks: int
    group_size: int
    batch: int
    samples: int
    seconds: float
    idle_share: float
    total_s: float
    total_speed_up: Optional[float]
    vertices: int
    newton_per_sample: float
    krylov_per_sample: float
    differs: str
    speed_up: Optional[float]
    efficiency: Optional[float]


def by_level(values: Iterable[Any]) -> str:
    """Returns one value if all levels share it, and else that of each."""
    texts = [str(value) for value in values]
    return texts[0] if len(set(texts)) == 1 else "/".join(texts)


class Run:
    """A finished point. Summaries of earlier releases lack some keys."""

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder, self.summary = folder, summary
        self.series = folder.name.split("-")[0]
        self.options, self.timing = summary["options"], summary["timing"]
        self.layout = summary["layout"]
        self.ranks: int = self.layout["ranks"]
        self.levels = [level.get("layout", self.layout) for level in summary.get("levels") or [{}]]
        has_tolerance = self.options.get("mc_tol") is not None
        self.measure = (
            TIME if has_tolerance else VERTICES if self.series == MESH_SERIES else SAMPLES
        )

    def work(self) -> float:
        # Runs to one tolerance have done the same job, however many samples each took.
        if self.measure == TIME:
            return 1
        vertices = self.summary["mesh"]["vertices"] if self.measure == VERTICES else 1
        return self.summary["samples"] * vertices

    def total_rate(self) -> float:
        return self.work() / self.timing["total_s"]

    def rate(self) -> float:
        # The work between the rounds of a run with a tolerance is serial, so it must count.
        return self.work() / self.timing["total_s" if self.measure == TIME else "sampling_s"]

    def guides(self) -> str:
        guides = by_level("on" if level.get("guides") else "off" for level in self.levels)
        if guides != "off" and self.measure == TIME and not self.options.get("mc_guides"):
            # Such a run takes up guides in a round that depends on its groups.
            return f"{guides} (begun late on {self.ranks} ranks)"
        return guides

    def is_like(self, other: "Run") -> bool:
        return (self.measure, self.guides()) == (other.measure, other.guides())

    def facts(self) -> dict[str, Any]:
        """Returns whatever else than the number of ranks can change the time."""
        facts = {
            "lanes": by_level(level["batch"] for level in self.levels),
            "guides": self.guides(),
            "group size": by_level(level["group_size"] for level in self.levels),
            "instruction set": by_level(level["simd"] for level in self.levels),
            "vertices": self.summary["mesh"]["vertices"],
            "levels": len(self.levels),
            "revision": self.summary.get("revision"),
        }
        if self.measure == TIME:
            facts["samples"] = self.summary["samples"]
        varied = {"mesh_box", "mesh_refine"} if self.measure == VERTICES else set()
        unlisted = UNLISTED_OPTIONS | varied
        # A flag of PETSc's has an empty value, which must not look like its absence.
        options = {name: "given" if value == "" else value for name, value in self.options.items()}
        return facts | {f"-{name}": options[name] for name in options if name not in unlisted}

    def shortfalls(self) -> list[str]:
        usable = self.layout.get("usable_ranks") or self.ranks
        found = [f"usable ranks {usable}"] if usable < self.ranks else []
        return found + ([] if self.summary.get("tolerance_met", True) else ["tolerance not met"])


def read_run(folder: Path) -> Optional[Run]:
    file = folder / "summary.json"
    try:
        summary = json.loads(file.read_text()) if file.exists() else {"status": "unfinished"}
    except (OSError, ValueError):
        summary = {"status": "unreadable"}
    if summary["status"] != "complete":
        note(f"{folder} is {summary['status']}, and is left out")
    elif summary["timing"].get("resumed") or summary["timing"]["sampling_s"] <= 0:
        note(
            f"{folder} was resumed, so its times cover only its last job, and it is left out; move"
            " it away, and repeat it from its run.opts in one job with a longer time limit"
        )
    else:
        return Run(folder, summary)
    return None


def read_runs(folder: Path) -> list[Run]:
    folders = [*folder.glob("group_*-ranks*"), *folder.glob(f"{MESH_SERIES}-ranks*")]
    runs = [run for each in sorted(folders) if (run := read_run(each))]
    if not runs:
        refuse(f"{folder} holds no run of a sweep that finished in one job")
    if any("resumed" not in run.timing and run.options.get("mc_resume") for run in runs):
        note(
            "An earlier release wrote some of these points, and did not record whether they were"
            " resumed; check in their logs that each took one job"
        )
    return sorted(runs, key=lambda run: (run.series, run.ranks))


def differences(run: Run, base: Run, runs: list[Run]) -> str:
    """Lists where a run differs from the baseline, which lists its own side of each difference."""
    own = run.facts()
    others = [other.facts() for other in (runs if run is base else [base])]
    names = dict.fromkeys(name for facts in [own, *others] for name in facts)
    listed = [
        f"{name} {'unset' if own.get(name) is None else own[name]}"
        for name in names
        if any(facts.get(name) != own.get(name) for facts in others)
    ]
    # Without commas and line ends in the text, awk and cut still find the later columns.
    return " ".join("; ".join(listed + run.shortfalls()).replace(",", " ").split())


def row_of(run: Run, base: Run, runs: list[Run]) -> Row:
    samples, seconds = run.summary["samples"], run.timing["sampling_s"]
    waiting = run.timing.get("waiting_s", sum(run.layout["idle_s"]) / run.layout["groups"])
    speed_up = run.rate() / base.rate() if run.is_like(base) else None
    return Row(
        series=run.series,
        ranks=run.ranks,
        group_size=run.layout["group_size"],
        batch=run.layout["batch"],
        samples=samples,
        seconds=seconds,
        idle_share=waiting / seconds,
        total_s=run.timing["total_s"],
        total_speed_up=speed_up and run.total_rate() / base.total_rate(),
        vertices=run.summary["mesh"]["vertices"],
        newton_per_sample=run.summary["solver"]["newton_iterations"] / samples,
        krylov_per_sample=run.summary["solver"]["krylov_iterations"] / samples,
        differs=differences(run, base, runs),
        speed_up=speed_up,
        efficiency=speed_up and speed_up * base.ranks / run.ranks,
    )


def explain_missing_speed_up(run: Run, base: Run) -> None:
    if run.measure != base.measure:
        cause = f"it is measured by its {run.measure}, and {base.folder.name} by its {base.measure}"
        remedy = "keep each kind of sweep in a folder of its own"
    else:
        cause = f"its guides are {run.guides()}, and those of {base.folder.name} {base.guides()}"
        remedy = "repeat the points with the same -mc_guides"
    note(f"{run.folder} gets no speed-up, since {cause}; {remedy}")


def show(rows: list[Row], measure: str) -> None:
    """Prints the columns that matter for the measure. The long texts follow below the numbers."""
    hidden = {"differs"} | (
        {"group_size", "batch", "idle_share"}
        if measure == VERTICES
        else {"vertices", "newton_per_sample", "krylov_per_sample"}
    )
    if measure == TIME:
        hidden.add("total_speed_up")

    def text(cell: Any) -> str:
        return "-" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell)

    names = [name for name in asdict(rows[0]) if name not in hidden]
    lines = [names] + [[text(getattr(row, name)) for name in names] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths)))
    if differing := [row for row in rows if row.differs]:
        print("What differs between the rows:")
        for row in differing:
            print(f"  {row.series}-ranks{row.ranks}: {row.differs}")


def plot(rows: list[Row], measure: str, file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    gain, efficiency = figure.subplots(1, 2)
    rows = [row for row in rows if row.speed_up is not None]
    ranks = sorted({row.ranks for row in rows})
    gain.loglog(ranks, [count / ranks[0] for count in ranks], "--", color="grey", label="ideal")
    for series in sorted({row.series for row in rows}):
        own = [row for row in rows if row.series == series]
        x = [row.ranks for row in own]
        label = "growing mesh" if series == MESH_SERIES else series.replace("_", " size: ")
        (line,) = gain.loglog(x, [row.speed_up for row in own], "o-", label=label)
        if measure != TIME:
            gain.loglog(x, [row.total_speed_up for row in own], ".:", color=line.get_color())
        efficiency.semilogx(x, [row.efficiency for row in own], "o-")
    if measure != TIME:
        gain.plot([], [], ".:", color="grey", label="over the whole time")
    gain.set(ylabel=f"speed-up in {measure}")
    gain.legend()
    efficiency.set(ylabel="efficiency", ylim=(0, None))
    for axes in (gain, efficiency):
        axes.set(xlabel="ranks", xticks=ranks, xticklabels=ranks)
        axes.set_xticks([], minor=True)
    figure.savefig(file, dpi=150)


def tabulate(folder: Path) -> None:
    runs = read_runs(folder)
    # The baseline is the quickest run on the fewest ranks.
    base = min(runs, key=lambda run: (run.ranks, -run.rate()))
    for run in runs:
        if not run.is_like(base):
            explain_missing_speed_up(run, base)
    rows = [row_of(run, base, runs) for run in runs]
    with open(folder / "scaling.csv", "w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(asdict(rows[0])), lineterminator="\n")
        writer.writeheader()
        writer.writerows(map(asdict, rows))
    show(rows, base.measure)
    print(f"The speed-up is in {base.measure}, against {base.folder.name}.")
    plot(rows, base.measure, folder / "scaling.png")
    print(f"The table and the plot are {folder / 'scaling.csv'} and {folder / 'scaling.png'}")
