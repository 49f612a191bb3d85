"""The figures that are drawn from the summary and the tables."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, NullFormatter

from stvf.folder import Array, OutputFolder, Table, column
from stvf.report.style import BLUE, DARK_GREY, GREY, ORANGE, panels
from stvf.tables import title_of

MOST_PANELS = 18


def draw_band(axes: Any, series: Table, name: str, width: float) -> None:
    """Draws the mean over time, with a band of `width` standard errors to either side."""
    shown = np.unique(np.linspace(0, len(series["t"]) - 1, 1500).round().astype(int))
    t, mean, error = (series[key][shown] for key in ("t", f"{name}_mean", f"{name}_stderr"))
    axes.fill_between(t, mean - width * error, mean + width * error, alpha=0.22, linewidth=0)
    axes.plot(t, mean, color=BLUE, marker="o" if len(t) <= 12 else None, markersize=3)
    axes.set_xlabel("t")


def band_width(results: OutputFolder, name: str = "") -> float:
    """Returns the run's Student's t factor for 95% for that quantity, or else the largest one."""
    factors = {
        key: float(entry["half_width_95"] / entry["stderr"])
        for key, entry in results.summary["quantities"].items()
        if entry["stderr"] and key != "extinction_time"  # Only some samples have that.
    }
    return factors.get(name, max(factors.values(), default=np.nan))


def courses(results: OutputFolder, series: Table) -> Any:
    names = [name for name in results.summary["quantities"] if f"{name}_mean" in series]
    figure, all_axes = panels(min(len(names), MOST_PANELS))
    for axes, name in zip(all_axes, names):
        draw_band(axes, series, name, band_width(results, name))
        axes.set_title(title_of(name))
    return figure


def survival(results: OutputFolder, series: Table) -> Any:
    figure, (axes,) = panels(1, across=1, height=2.6)
    draw_band(axes, series, "survival", band_width(results))
    axes.set(ylabel="probability of survival", ylim=(-0.03, 1.03))
    return figure


def histograms(results: OutputFolder) -> Any:
    entries = [item for item in results.summary["quantities"].items() if "histogram" in item[1]]
    figure, all_axes = panels(min(len(entries), MOST_PANELS), height=2.0)
    for axes, (name, entry) in zip(all_axes, entries):
        histogram = entry["histogram"]
        axes.stairs(histogram["probabilities"], histogram["edges"], fill=True, alpha=0.6)
        axes.axvline(entry["mean"], color=ORANGE)
        axes.set(title=title_of(name), ylabel="probability")
        axes.xaxis.set_major_locator(MaxNLocator(5))
    return figure


def positive(values: Array) -> Array:
    """Replaces the values that a logarithmic axis cannot show by NaN."""
    return np.where(values > 0, values, np.nan)


def logarithmic(axes: Any, values: Array) -> None:
    if (values > 0).any():
        axes.set_yscale("log")


def level_diagnostics(results: OutputFolder) -> Any:
    levels = results.summary["levels"]
    figure, (means, variances, counts) = panels(3, height=2.7)
    for axes, key in ((means, "mean"), (variances, "variance")):
        fine, change = np.abs(column(levels, f"fine_{key}")), np.abs(column(levels, key))
        axes.plot(positive(fine), "o-", label="the target")
        axes.plot(range(1, len(levels)), positive(change[1:]), "s-", label="its change")
        axes.set_title(f"|{key}|" if key == "mean" else key)
        logarithmic(axes, fine)
    means.legend()
    samples = column(levels, "samples")
    work = samples * column(levels, "cost")
    bars = counts.bar(range(len(levels)), samples, log=True, color=GREY)
    counts.bar_label(bars, [f"{share:.0%}" for share in work / work.sum()])
    counts.set_title("samples, and their share of the work")
    counts.margins(y=0.15)
    for axes in (means, variances, counts):
        axes.set(xlabel="level", xticks=range(len(levels)))
    return figure


def convergence(results: OutputFolder, study: Table) -> Any:
    axis = results.options["study_axis"]
    key, label = {
        "tau": ("tau", "τ"),
        "epsilon": ("epsilon", "ε"),
        "delta": ("delta", "δ"),
        "data": ("eigenfunctions", "eigenfunctions kept"),
        "joint": ("h", "h  (with τ and ε)"),
    }.get(axis, ("h", "h"))
    x = study[key]
    worst = positive(np.sqrt(study["max_error_sq"]))
    curves = [
        ("error in L²(Ω × (0, T); L²)", study["error"], study["error_stderr"]),
        (
            "√ of the largest E‖error‖² over the steps",
            worst,
            study["max_error_sq_stderr"] / (2 * worst),
        ),
    ]
    if (study["extinction_error"] > 0).all():
        curves.append(
            (
                "E|error| of the extinction time",
                study["extinction_error"],
                study["extinction_error_stderr"],
            )
        )

    figure, all_axes = panels(len(curves), across=len(curves), height=3.6)
    for axes, (title, values, errors) in zip(all_axes, curves):
        values = positive(values)
        bars = band_width(results) * errors  # With one sample these are NaN.
        shown = bars if np.isfinite(bars).any() else None
        axes.errorbar(x, values, shown, fmt="o-", capsize=3, label="measured")
        for k, rate in enumerate(np.log2(values[:-1] / values[1:])):
            if np.isfinite(rate):
                middle = np.sqrt(x[k] * x[k + 1]), np.sqrt(values[k] * values[k + 1])
                offset = (6, 6) if axis == "data" else (6, -10)
                axes.annotate(
                    f"{rate:.2f}", middle, offset, textcoords="offset points", color=ORANGE
                )
        axes.set(title=title, xlabel=label, xscale="log")
        axes.set_xticks(x, [f"{value:.3g}" if value < 1000 else f"{value:.0f}" for value in x])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(which="both", axis="y", alpha=0.25)
        logarithmic(axes, values)
    if np.isfinite(study["bound"]).all():
        all_axes[1].plot(x, np.sqrt(study["bound"]), "--", color=GREY, label="bound of the lemma")
        all_axes[1].legend()
    return figure


def draw_phases(axes: Any, timing: dict[str, float]) -> None:
    setup = timing["setup_s"]
    if "solving_s" in timing:
        names = ["solving", "waiting", "serial work"]
        seconds = [timing["solving_s"], timing["waiting_s"], timing["serial_s"]]
        bars = axes.barh(names, seconds, color=[BLUE, ORANGE, GREY])
        part = min(setup, timing["serial_s"])
        axes.barh(names[-1], part, color=DARK_GREY, label=f"of which set-up, {part:.3g} s")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.35), borderaxespad=0)
        title = "the mean rank of the job that wrote these results"
    else:
        # Earlier releases did not split the time of sampling.
        rest = max(timing["total_s"] - setup - timing["sampling_s"], 0)
        seconds = [setup, timing["sampling_s"], rest]
        bars = axes.barh(["set-up", "sampling", "output"], seconds, color=[GREY, BLUE, GREY])
        title = "the job that wrote these results"
    axes.bar_label(bars, fmt="%.3g s", padding=3)
    axes.set(xlabel="seconds", title=title)
    axes.margins(x=0.15)
    axes.invert_yaxis()


def time_spent(results: OutputFolder) -> Any:
    timing, layout = results.summary["timing"], results.summary["layout"]
    figure, (phases, groups) = panels(2, across=2, height=2.3)
    draw_phases(phases, timing)

    busy, idle = np.array(layout["busy_s"]), np.array(layout["idle_s"])
    edges = np.arange(len(busy) + 1) - 0.5
    groups.stairs(busy + idle, edges, fill=True, color=ORANGE, label="waiting")
    groups.stairs(busy, edges, fill=True, color=BLUE, label="solving")
    title = "groups while sampling"
    if "levels" in results.summary:
        # Earlier releases timed the groups on level 0 only.
        title = "groups while sampling all levels" if "solving_s" in timing else "groups on level 0"
    groups.set(xlabel="group", ylabel="seconds", title=title)
    groups.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    groups.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
