"""What the report says, section by section."""

import shlex
from pathlib import Path
from typing import Any

from stvf.folder import OutputFolder
from stvf.report import fields
from stvf.report.document import Document
from stvf.report.figures import draw, figure_names
from stvf.tables import number, quantity_table, size_or_unknown, study_table

# At this share of its ranks or below, stvf_mc too notes that a run cannot use them all.
FEW_USABLE_RANKS = 0.75


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def add_figure(page: Document, results: OutputFolder, name: str, caption: str) -> None:
    if name in figure_names(results):
        page.figure(name, draw(results, name), caption)


def add_verdict(page: Document, results: OutputFolder) -> None:
    """Says whether the tolerance is met, and why; results of an earlier release lack the why."""
    summary, options = results.summary, results.options
    verdict = summary.get("verdict", {})
    subject = f"The tolerance {options['mc_tol']:g} for {options['mc_target']}"
    if summary["tolerance_met"]:
        page.text("p", f"{subject} was met. It covers no other quantity.")
    else:
        reasons = [f"{s['reason']}; {s['remedy']}." for s in verdict.get("shortfalls", [])]
        sentences = [reason[0].upper() + reason[1:] for reason in reasons]
        page.text("p", " ".join([f"{subject} was not met.", *sentences]), "warning")
    parts = [key for key in ("sampling_error", "bias_in_space", "bias_in_time") if key in verdict]
    if parts:
        page.table([], [(key.replace("_", " "), size_or_unknown(verdict[key])) for key in parts])


def add_heading(page: Document, results: OutputFolder) -> None:
    summary, options = results.summary, results.options
    kind = f"Study along the {options['study_axis']} axis" if results.is_study else "Run"
    page.text("h1", "Stochastic total variation flow")
    page.text(
        "p",
        f"{kind} “{results.folder.resolve().name}”, {counted(summary['samples'], 'sample')}",
        "subtitle",
    )
    if summary["status"] != "complete":
        page.text(
            "p",
            (
                "This run was interrupted, and -mc_resume continues it. Quick samples finish first,"
                " so the figures below may lean towards them."
            ),
            "warning",
        )
    if "tolerance_met" in summary:
        add_verdict(page, results)


def add_problem(page: Document, results: OutputFolder) -> None:
    summary, o = results.summary, results.options
    mesh, layout = summary["mesh"], summary["layout"]
    coefficient = {"additive": "", "tracking": "|X − g| ", "gradient": "|∇X| "}.get(
        o["noise_type"], "X "
    )
    if o.get("noise_coefficient"):
        coefficient = "b "
    source = " + f dt" if o.get("stvf_source") else ""
    mask = " m " if o.get("stvf_mask") else ""
    formulas = [
        ("m", o.get("stvf_mask")),
        ("f", o.get("stvf_source")),
        ("b, with u for X", o.get("noise_coefficient")),
    ]
    for name in summary["quantities"] or ():
        if f"quantity_{name}" in o:
            formulas.append((name, f"the integral of {o[f'quantity_{name}']}"))
    if o.get("output_average") is not None:
        formulas.append(("averages", f"over the time from {o['output_average']:g} to T"))
    viscosity = " + δ ΔX dt" if o["stvf_delta"] else ""

    def datum(name: str) -> str:
        amplitude = o[f"stvf_{name}_noise"]
        return str(o[f"stvf_{name}"]) + (
            f", plus noise of amplitude {amplitude:g}" if amplitude else ""
        )

    draws = f"seed {o['mc_seed']}" if not o["noise_file"] else f"increments from {o['noise_file']}"
    if o["mc_sampler"] == "sobol":
        draws += f", Sobol points in {o['mc_replicas']} replicas"
    page.text("h2", "Problem")
    drift = f"div(∇X / √(|∇X|² + ε²)) dt{viscosity} − λ{mask}(X − g) dt{source}"
    page.text("p", f"dX = {drift} + σ {coefficient}dW", "equation")
    page.table(
        [],
        [
            ("X(0)", datum("x0")),
            ("g", datum("g")),
            *((name, str(text)) for name, text in formulas if text),
            (
                "parameters",
                (
                    f"λ = {o['stvf_lambda']:g}, ε = {o['stvf_epsilon']:g}, δ = {o['stvf_delta']:g},"
                    f" σ = {o['noise_sigma']:g}; {o['stvf_bc'].title()} conditions"
                ),
            ),
            (
                "mesh",
                (
                    f"{Path(o['mesh_file'] or 'box').name}, {mesh['dim']}D,"
                    f" {counted(mesh['cells'], 'cell')}, {mesh['vertices']:,} vertices, h ="
                    f" {mesh['h_max']:.3g}"
                ),
            ),
            (
                "time",
                (
                    f"{counted(o['stvf_steps'], 'step')} to T = {o['stvf_final_time']:g}; "
                    f"{o['stvf_scheme']} scheme for the noise, {o['stvf_mass']} mass matrix"
                ),
            ),
            ("noise", f"{o['noise_space']}, {draws}"),
        ],
    )
    command = [
        "mpirun",
        "-n",
        str(layout["ranks"]),
        summary["program"],
        "-options_file",
        str(results.folder / "run.opts"),
        "-output_dir",
        "again",
    ]
    page.text("p", "To repeat it:")
    page.text("pre", shlex.join(command))
    page.folded("run.opts", results.read("run.opts", str))


def add_quantities(page: Document, results: OutputFolder) -> None:
    page.text("h2", "At the final time")
    page.table(*quantity_table(results.summary))
    entries = results.summary["quantities"].items()
    if doubtful := [name for name, entry in entries if entry.get("carried_by_few")]:
        warning = f"A few samples carry the mean of {', '.join(doubtful)}, so the true error may be"
        page.text("p", f"{warning} far above the error bar.", "warning")
    add_figure(page, results, "histograms", "The distributions; a line marks the mean.")


def add_courses(page: Document, results: OutputFolder) -> None:
    is_single = results.summary["samples"] == 1
    page.text("h2", "Over time")
    add_figure(
        page,
        results,
        "series",
        "The one path." if is_single else "Means, with pointwise 95% confidence bands.",
    )
    fraction = results.options["output_extinction"]
    caption = f"A path is extinct once ‖X‖ stays at or below {fraction:g} of its initial value."
    add_figure(page, results, "survival", caption)


def add_fields(page: Document, results: OutputFolder) -> None:
    is_solid = results.summary["mesh"]["dim"] == 3
    where = ", in the middle plane across z." if is_solid else "."
    page.text("h2", "Fields")
    add_figure(page, results, "fields", f"The snapshots{where} ParaView opens fields.pvd.")
    add_figure(page, results, "slices", "The three middle planes.")
    if kept := results.kept_paths():
        page.text("h2", "Kept paths")
        add_figure(
            page,
            results,
            "paths",
            f"{min(len(kept), fields.MOST_PATHS)} of the {len(kept)} kept{where}",
        )


def add_mesh(page: Document, results: OutputFolder) -> None:
    where = ", in the middle plane across z" if results.summary["mesh"]["dim"] == 3 else ""
    which = "last level's" if results.is_study or "levels" in results.summary else "adapted"
    page.text("h2", "Mesh")
    add_figure(
        page,
        results,
        "mesh",
        f"The {which} mesh{where}. The convergence theorem assumes quasi-uniform meshes.",
    )


def add_levels(page: Document, results: OutputFolder) -> None:
    rates = results.summary["multilevel"]
    keys = ["mean", "variance", "cost", "kurtosis", "check"]
    keys += ["steps", "epsilon"] if results.options.get("mc_limit") else []
    saving = f" Plain Monte Carlo on the last level would take {number(rates['saving'], 3)} times"
    saving += " the work."
    page.text("h2", "Levels")
    page.table(
        ["level", "samples", *keys],
        [
            [str(k), f"{level['samples']:,}", *(number(level[key], 3) for key in keys)]
            for k, level in enumerate(results.summary["levels"])
        ],
    )
    add_figure(
        page,
        results,
        "levels",
        (
            f"For {results.options['mc_target']}: α = {number(rates['alpha'], 3)}, β ="
            f" {number(rates['beta'], 3)}, γ = {number(rates['gamma'], 3)}, estimated bias"
            f" {size_or_unknown(rates['bias'])}.{saving if rates['saving'] else ''}"
        ),
    )


def add_study(page: Document, results: OutputFolder) -> None:
    study = results.summary["study"]
    given = results.options["study_reference"]
    names = {"ball": "the exact ball solution", "finer": "the reference level"}
    reference = names.get(given, f"the exact solution {given}")
    page.text("h2", "Convergence")
    page.table(*study_table(results.summary))
    add_figure(
        page,
        results,
        "convergence",
        (
            f"Distances to {reference}, with 95% intervals and the rate from each level to the"
            f" next. The fitted rate of the error is {number(study['fitted_rate'], 3)}."
        ),
    )


def layout_in_words(layout: dict[str, Any]) -> str:
    groups = f"{counted(layout['groups'], 'group')} of {counted(layout['group_size'], 'rank')}"
    return f"{groups}, {counted(layout['batch'], 'lane')}"


def add_shares_of_time(page: Document, timing: dict[str, Any]) -> None:
    solving, waiting, serial, setup = (
        f"{timing[f'{part}_s'] / timing['total_s']:.0%}"
        for part in ("solving", "waiting", "serial", "setup")
    )
    resumed = " It resumed the work of an earlier job, whose time is not counted."
    page.text(
        "p",
        f"The job took {number(timing['total_s'], 3)} s. On average a rank spent {solving} of that"
        f" solving, {waiting} waiting for other ranks, and {serial} on serial work such as set-up"
        f" ({setup}) and output.{resumed if timing['resumed'] else ''}",
    )


def add_cost(page: Document, results: OutputFolder) -> None:
    summary = results.summary
    layout, solver, timing = summary["layout"], summary["solver"], summary["timing"]
    page.text("h2", "Where the time went")
    # Results of an earlier release lack these times and the usable ranks.
    if "solving_s" in timing:
        add_shares_of_time(page, timing)
    usable, ranks = layout.get("usable_ranks"), layout["ranks"]
    if usable and usable <= FEW_USABLE_RANKS * ranks:
        # The last job of a resumed run may have had little left to do.
        advice = (
            "since the earlier jobs left too little work for more"
            if timing["resumed"]
            else "since its samples are too few and too small for more. Start it on fewer"
        )
        warning = f"This job could use only {usable:,} of its {ranks:,} ranks, {advice}."
        page.text("p", warning, "warning")
    levels = [layout_in_words(level.get("layout", layout)) for level in summary.get("levels", [])]
    layouts = layout_in_words(layout)
    if len(set(levels)) > 1:
        layouts = "; ".join(f"level {k}: {text}" for k, text in enumerate(levels)).capitalize()
        layouts += ". The groups shown are those of level 0"
    add_figure(
        page,
        results,
        "time",
        (
            f"{layouts}. {solver['newton_iterations']:,} Newton and "
            f"{solver['krylov_iterations']:,} Krylov iterations; {solver['linear']}."
        ),
    )
    page.text(
        "footer",
        ", ".join(f"{name} {value}" for name, value in results.summary["versions"].items()),
    )


def write_report(results: OutputFolder, with_pdf: bool) -> Path:
    page = Document(
        f"stvf: {results.folder.resolve().name}", results.folder / "figures" if with_pdf else None
    )
    add_heading(page, results)
    add_problem(page, results)
    if results.summary["samples"] == 0:
        page.text("p", "No sample is finished yet.")
    elif results.is_study:
        add_study(page, results)
    else:
        add_quantities(page, results)
        add_fields(page, results)
        add_courses(page, results)
        if "levels" in results.summary:
            add_levels(page, results)
    if "mesh" in figure_names(results):
        add_mesh(page, results)
    add_cost(page, results)
    page.write(results.folder / "report.html")
    return results.folder / "report.html"
