"""Measures what docs/performance.md reports. Every ratio comes from one run of this script."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, Sequence
from unittest.mock import patch

from cases import CASES, Case

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
Summary = dict[str, Any]


def stvf(options: Sequence[object], folder: str = "out", ranks: int = 1) -> Summary:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    words = [ROOT / "build/bin/stvf_mc", *options, "-output_dir", folder, "-output_overwrite"]
    subprocess.run(launcher + [str(word) for word in words], check=True, stdout=subprocess.DEVNULL)
    summary: Summary = json.loads(Path(folder, "summary.json").read_text())
    return summary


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


def fenicsx(script: str, case: str, preconditioner: str, l2_sq: float) -> float:
    command = [
        sys.executable,
        str(HERE / script),
        case,
        "path/paths/increments.csv",
        preconditioner,
    ]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    outcome = json.loads(done.stdout.splitlines()[-1])
    if abs(outcome["l2_sq"] / l2_sq - 1) > 1e-6:
        sys.exit(f"{script} gives {outcome['l2_sq']} on the {case} case, and stvf {l2_sq}")
    return float(outcome["seconds"])


def against_fenicsx() -> None:
    row(
        "case",
        "Newton",
        "primal-dual",
        "its preconditioner",
        "1 lane",
        "8 lanes",
        "ratio",
        "others",
    )
    for name, case in CASES.items():
        stvf([*case.options(), "-output_paths", 1], "path")
        l2_sq = float(Path("path/samples.csv").read_text().splitlines()[1].split(",")[1])
        tried = {
            pc: fenicsx("fenicsx_primal_dual.py", name, pc, l2_sq)
            for pc in ("icc", "icc1", "sor", "mg", "hypre", "gamg")
        }
        best = min(tried, key=lambda pc: tried[pc])
        tuned = min(tried[best], fenicsx("fenicsx_primal_dual.py", name, best, l2_sq))
        ours = best_of(5, case.options())
        one_lane = best_of(2, replace(case, samples=1).options())
        plain = fenicsx("fenicsx_newton.py", name, best, l2_sq)
        row(
            name,
            plain,
            tuned,
            best,
            one_lane,
            ours,
            tuned / ours,
            ", ".join(f"{pc} {t:.2g}" for pc, t in tried.items()),
        )


def growth() -> None:
    row(
        "mesh",
        "epsilon",
        "Newton per step",
        "Krylov per Newton",
        "ns",
        "set-up s",
        "kB per vertex",
        "predicted/peak",
    )
    idle = stvf(["-mesh_box", 1])["memory"]["peak_bytes"]
    for dim, cells in [(2, 128), (2, 256), (2, 1024), (3, 16), (3, 32), (3, 64)]:
        for epsilon in (1 / cells, 1e-4, 1e-6):
            if (
                cells**dim > 1e5
                and epsilon < 1 / cells
                and "STVF_BENCHMARK_ALL" not in os.environ
            ):
                continue  # minutes to an hour each
            summary = stvf([*Case(dim, cells, 1e-3, 2).options(), "-stvf_epsilon", epsilon])
            newton, vertices = summary["solver"]["newton_iterations"], summary["mesh"]["vertices"]
            memory = summary["memory"]
            row(
                f"{cells}^{dim}",
                epsilon,
                newton / 16,
                summary["solver"]["krylov_iterations"] / newton,
                1e9 * seconds(summary) / newton / vertices,
                summary["timing"]["setup_s"],
                (memory["peak_bytes"] - idle) / vertices / 1e3,
                memory["predicted_bytes"] / memory["peak_bytes"],
            )


def two_cores() -> None:
    row("case", "two serial runs", "2 groups", "1 group of 2")
    for name, samples in [("small", 256), ("fine", 16)]:
        options = [*replace(CASES[name], samples=samples).options(), "-mc_batch", "8"]
        alone = best_of(2, options)
        with ThreadPoolExecutor() as pool:
            together = max(pool.map(lambda folder: seconds(stvf(options, folder)), "ab"))
        row(
            name,
            2 * samples * alone / together,
            *(alone / best_of(2, [*options, "-mc_group_size", size], 2) for size in (1, 2)),
        )


def schedules() -> None:
    """Short batches over loopback TCP, where a fetch is served only when the root enters MPI."""
    tcp = {"osc": "pt2pt", "pml": "ob1", "btl": "self,tcp", "btl_tcp_if_include": "lo"}
    options = [*Case(2, 48, 1e-3, 4, 1024).options(), "-mc_batch", "8", "-mc_group_size", "1"]
    row("ranks", "dynamic over static")
    with patch.dict(os.environ, {f"OMPI_MCA_{name}": value for name, value in tcp.items()}):
        if stvf([*options, "-mc_samples", 16], ranks=2)["layout"]["schedule"] != "dynamic":
            sys.exit("this MPI has no pt2pt windows")
        for ranks in (2, 16):
            dynamic, static = (
                best_of(3, [*options, "-mc_schedule", schedule], ranks)
                for schedule in ("dynamic", "static")
            )
            row(ranks, dynamic / static)


def instruction_sets() -> None:
    names = ["baseline", "avx2", "avx512"]
    names = names[: names.index(stvf(["-mc_batch", 8])["layout"]["simd"]) + 1]
    row("case", *names)
    for name, case in CASES.items():
        row(name, *(best_of(2, [*case.options(), "-mc_simd", simd]) for simd in names))


def estimators() -> None:
    """To an error of 1e-4 in l2_sq. A single level must be as fine as the finest of many."""
    problem = ["-options_file", ROOT / "examples/multilevel.opts"]
    tolerance = 1e-4
    row("estimator", "levels", "samples", "mean", "std error", "seconds")
    finest = 0
    for is_multilevel, sampler in [
        (True, "random"),
        (True, "sobol"),
        (False, "sobol"),
        (False, "random"),
    ]:
        single = [
            "-mc_levels",
            1,
            "-mesh_refine",
            finest,
            "-stvf_steps",
            4 << finest,
            "-mc_tol",
            tolerance / 2**0.5,
        ]
        cap = ["-mc_samples", 64] if (is_multilevel, sampler) == (False, "random") else []
        summary = stvf(
            [
                *problem,
                "-mc_sampler",
                sampler,
                *cap,
                *(["-mc_tol", tolerance] if is_multilevel else single),
            ]
        )
        finest = finest or len(summary["levels"]) - 1
        target = summary["quantities"]["l2_sq"]
        scale = 2 * (target["stderr"] / tolerance) ** 2 if cap else 1
        row(
            sampler + (" (extrapolated)" if cap else ""),
            len(summary.get("levels", [0])),
            round(scale * summary["samples"]),
            f"{target['mean']:.5f}",
            target["stderr"] / scale**0.5,
            scale * seconds(summary),
        )

    disc = [
        "-options_file",
        ROOT / "examples/sobol.opts",
        "-mc_tol",
        1e-30,
        "-mc_samples",
        8192,
        "-mc_sampler",
    ]
    plain, sobol = (
        stvf([*disc, name])["quantities"]["l2_sq"]["stderr"] for name in ("random", "sobol")
    )
    print(
        f"Sobol points cut the variance on the disc {(plain / sobol) ** 2:.0f}-fold at 8192 samples"
    )


def kernels() -> None:
    subprocess.run(
        ["cmake", "--build", ROOT / "build", "--target", "stvf_kernels"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    subprocess.run([ROOT / "build/tests/stvf_kernels"], check=True)


PARTS: dict[str, Callable[[], None]] = {
    "fenicsx": against_fenicsx,
    "growth": growth,
    "cores": two_cores,
    "schedule": schedules,
    "simd": instruction_sets,
    "kernels": kernels,
    "estimators": estimators,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default="fenicsx", choices=PARTS)
    parts = parser.parse_args().parts
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for part in [parts] if isinstance(parts, str) else parts:
            PARTS[part]()
            print()
