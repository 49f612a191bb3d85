"""stvf_mc on every kind of layout, and the files that it writes."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import DISC, SOURCE, assert_close, assert_same_statistics
from harness import require_in_petsc
from harness import call, command, refusal, run, table

PROBLEM = (
    f"-mesh_file {SOURCE}/meshes/polygon.geo -mesh_size 0.2 -mesh_refine 1 {DISC} -stvf_g x*y "
    "-stvf_lambda 20 -stvf_steps 6 -stvf_final_time 0.02 -stvf_x0_noise 0.1 -stvf_g_noise 0.1 "
    "-output_probes 0.5,0.5,0.3,0.6 -output_snapshots 2 -mc_samples 19"
)
BOX = f"-mesh_box 12,10 {DISC} -stvf_steps 4 -stvf_final_time 0.01 -stvf_x0_noise 0.1"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return run(f"{PROBLEM} -mc_batch 1", folder=tmp_path_factory.mktemp("serial"))


@pytest.mark.parametrize(
    "ranks, group, batch", [(1, 1, 8), (2, 2, 1), (3, 3, 8), (3, 1, 1), (4, 2, 8)]
)
def test_samples_are_the_same_on_every_layout(serial, ranks, group, batch):
    results = run(f"{PROBLEM} -mc_group_size {group} -mc_batch {batch}", ranks)
    layout = results.summary["layout"]
    assert (layout["ranks"], layout["groups"], layout["batch"]) == (ranks, ranks // group, batch)
    assert len(layout["busy_s"]) == len(layout["idle_s"]) == ranks // group
    assert_same_statistics(results, serial, 1e-6)


@pytest.mark.parametrize(
    "group, options",
    [
        (1, "-mc_batch 8"),
        (2, "-mc_batch 1"),
        (1, "-mc_batch 8 -mc_schedule static"),
        (1, "-pc_type gamg"),
        (2, "-pc_type icc -petscpartitioner_type simple"),
    ],
)
def test_the_number_of_groups_changes_no_bit(group, options):
    options = f"{BOX} -mc_samples 29 -mc_group_size {group} {options}"
    assert run(options, 2 * group).text() == run(options, group).text()


def test_first_sample_replays_a_batch_exactly_and_a_sample_to_the_tolerance():
    options = f"{BOX} -mc_batch 8 -stvf_epsilon 1e-5"
    whole = run(f"{options} -mc_samples 12")
    batch = run(f"{options} -mc_first_sample 8 -mc_samples 4")
    assert batch.text().splitlines()[1:] == whole.text().splitlines()[9:]
    alone = run(f"{options} -mc_first_sample 10").samples
    assert_close(alone, {name: values[10:11] for name, values in whole.samples.items()})


def test_doubling_the_steps_keeps_w_and_seeds_differ():
    w = run(f"{BOX} -mc_samples 9").samples["w"]
    assert list(run(f"{BOX} -mc_samples 9 -stvf_steps 8").samples["w"]) == list(w)
    assert not set(run(f"{BOX} -mc_samples 9 -mc_seed 1").samples["w"]) & set(w)


@pytest.mark.parametrize(
    "options, layout",
    [
        ("-mc_samples 2", "-mc_group_size 1"),
        ("-mesh_box 1,1 -stvf_bc neumann -mc_samples 2", "-mc_group_size 3 -mc_batch 8"),
        ("-mesh_box 2 -stvf_x0 x", "-mc_group_size 3 -pc_type ilu"),
        ("-mesh_box 1,1,1 -stvf_g 1 -stvf_lambda 1", "-mc_group_size 3"),
        ("-mesh_box 1,1 -mesh_refine 3", "-mc_group_size 3"),
        ("-mesh_box 300", "-mc_group_size 3"),
    ],
)
def test_idle_groups_empty_ranks_and_no_unknowns(options, layout):
    assert_same_statistics(run(f"{BOX} {options} {layout}", 3), run(f"{BOX} {options}"), 1e-6)


def test_pt_scotch_partitions_or_is_refused_for_its_indices():
    require_in_petsc("PTSCOTCH")
    options = f"{BOX} -mc_group_size 3 -petscpartitioner_type ptscotch"
    trial = subprocess.run(command(options, 3), capture_output=True, text=True, timeout=300)
    if "64-bit indices" in call("-version").stdout and trial.returncode == 2:
        assert "its PT-Scotch 32-bit ones" in trial.stderr
    else:
        assert_same_statistics(run(options, 3), run(BOX), 1e-6)


def test_a_group_size_must_divide_the_ranks():
    assert "-mc_group_size 2 does not divide the 3 ranks" in refusal("-mc_group_size 2", 3)


@pytest.mark.parametrize("box", ["9", "5,4", "3,2,4"])
def test_parallel_fields_have_every_cell_once(box):
    results = run(f"-mesh_box {box} -stvf_x0 1+x+y -stvf_steps 2 -mc_samples 3 -mc_group_size 3", 3)
    grid = results.field()
    centres = np.unique(grid.points[grid.cells].mean(axis=1).round(9), axis=0)
    assert len(centres) == len(grid.cells) == results.summary["mesh"]["cells"]
    assert grid.integral("mean") == pytest.approx(results.mean("integral"), rel=1e-12)


@pytest.mark.parametrize("mass", ["consistent", "lumped"])
def test_the_neumann_mass_identity_and_its_moments(mass):
    results = run(
        f"-mesh_box 4,4 -stvf_bc neumann -stvf_mass {mass} -stvf_x0 2*x -stvf_final_time 0.2 "
        "-stvf_steps 4 -mc_samples 2000 -output_paths 3"
    )
    integral = results.samples["integral"]
    increments = np.loadtxt(results.folder / "paths/increments.csv", delimiter=",")
    np.testing.assert_allclose(integral[:3], (1 + increments).prod(axis=1), 1e-7)
    assert abs(integral.mean() - 1) < 3 * results.summary["quantities"]["integral"]["stderr"]
    assert abs((integral**2).mean() - 1.05**4) < 3 * (integral**2).std() / np.sqrt(2000)


def test_the_files_agree_with_each_other():
    results = run(
        (
            f"{BOX} -mc_samples 10 -output_paths 10 -output_snapshots 2 -output_probes 0.5,0.5"
            " -output_threshold 0.7"
        ),
        2,
    )
    summary, samples, series = results.summary, results.samples, results.series
    assert (summary["format"], summary["status"], summary["samples"]) == (1, "complete", 10)
    assert summary["options"]["stvf_epsilon"] == 1e-3 and summary["versions"]["petsc"]
    assert list(samples["sample"]) == list(range(10)) and list(series["step"]) == list(range(5))
    for name, entry in summary["quantities"].items():
        assert entry["mean"] == pytest.approx(samples[name].mean()) == series[f"{name}_mean"][-1]
        assert entry["variance"] == pytest.approx(samples[name].var(ddof=1))
        assert entry["stderr"] == pytest.approx(series[f"{name}_stderr"][-1])
        assert entry["quantiles"]["0.5"] == np.sort(samples[name])[4]
        assert sum(entry["histogram"]["probabilities"]) == pytest.approx(1)

    assert list(results.snapshots()) == [0, 0.005, 0.01]
    paths = np.array([results.field(-1, f"paths/{k}.pvd").by_position("X") for k in range(10)])
    field = results.field()
    np.testing.assert_allclose(field.by_position("mean"), paths.mean(axis=0), atol=1e-14)
    np.testing.assert_allclose(field.by_position("variance"), paths.var(axis=0, ddof=1), atol=1e-14)
    np.testing.assert_allclose(
        field.by_position("probability"), (paths > 0.7).mean(axis=0), atol=1e-14
    )
    np.testing.assert_allclose(samples["probe_0"], paths[:, 6 * 11 + 5])

    assert run(f"-options_file {results.folder}/run.opts", 2).text() == results.text()
    replay = run(
        (
            f"{BOX} -mc_samples 10 -output_probes 0.5,0.5 -noise_file"
            f" {results.folder}/paths/increments.csv"
        ),
        2,
    )
    assert replay.text() == results.text()


def test_one_sample_has_no_error_bar():
    results = run(BOX)
    assert results.summary["quantities"]["tv"]["stderr"] is None
    assert "nan" not in results.text("series.csv")


@pytest.mark.parametrize(
    "options",
    [
        "-stvf_epsilon 1",
        "-stvf_epsilon 1e-6",
        "-stvf_epsilon 1e-6 -stvf_final_time 1",
        "-noise_sigma 40",
        "-stvf_epsilon 1e-9 -stvf_bc neumann",
        "-stvf_tol 1e-16",
        "-stvf_x0 0 -stvf_x0_noise 0",
        "-stvf_g 1 -stvf_lambda 1e12",
        "-stvf_x0 1e30*x",
        "-stvf_x0 1e-30*x -stvf_x0_noise 0",
        "-mesh_upper 1e-9 -stvf_x0 1",
        "-mesh_upper 1e9 -stvf_x0 x",
        "-mesh_box 4,4,4 -mesh_upper 1e5 -stvf_x0 1e7*(x<5e4) -stvf_final_time 1e11"
        " -stvf_epsilon 1e-7 -noise_sigma 1e-7 -stvf_steps 2",
        "-mesh_box 4000 -stvf_x0 x<0.5 -stvf_epsilon 1e-6",
    ],
)
def test_hard_steps_converge_in_both_widths(options):
    options = f"{BOX} -mesh_box 24,24 -stvf_steps 12 -mc_samples 3 {options}"
    one, eight = (run(f"{options} -mc_batch {batch}").series for batch in (1, 8))
    np.testing.assert_allclose(
        one["l2_sq_mean"], eight["l2_sq_mean"], 1e-6, 1e-12 * one["l2_sq_mean"][0]
    )


def test_extinction_times_and_survival():
    results = run(f"-mesh_box 16,16 {DISC} -stvf_final_time 0.14 -stvf_steps 28 -mc_samples 24")
    times, series = results.samples["extinction_time"], results.series
    assert 0 < np.isnan(times).sum() < 24
    np.testing.assert_allclose(
        series["survival_mean"], [1 - (times <= t).mean() for t in series["t"]], atol=1e-14
    )


@pytest.mark.parametrize(
    "ranks, solver",
    [
        (1, "-pc_type icc"),
        (1, "-pc_type lu -ksp_type preonly"),
        (1, "-pc_type none"),
        (1, "-ksp_type gmres"),
        (2, "-pc_type hypre"),
        (2, "-pc_type icc -pc_factor_levels 1"),
        (2, "-pc_type asm -sub_pc_type icc"),
        (2, "-pc_type sor"),
        (2, "-pc_type gamg"),
        (1, "-pc_type eisenstat"),
        (1, "-pc_type bjacobi -sub_pc_type cholesky"),
        (1, "-snes_linesearch_type basic"),
        (1, "-snes_linesearch_type cp"),
    ],
)
def test_any_preconditioner_selects_one_lane_and_works(ranks, solver):
    if "hypre" in solver:
        require_in_petsc("HYPRE")
    results = run(f"{BOX} -mc_samples 8 -mc_group_size {ranks} {solver}", ranks)
    assert results.summary["layout"]["batch"] == 1
    assert_close(results.samples, run(f"{BOX} -mc_samples 8").samples)


SHARP = (
    "-stvf_g '((x-0.5)^2+(y-0.5)^2<0.06)+0.1*sin(97*x)*sin(83*y)' -stvf_x0 g -stvf_data interpolate"
    " -stvf_lambda 200 -stvf_epsilon 1e-6 -stvf_final_time 1e-3 -stvf_steps 1 -stvf_tol 1e-6"
)


def iterations_per_solve(results):
    solver = results.summary["solver"]
    assert "multigrid" in solver["linear"]
    return solver["krylov_iterations"] / solver["newton_iterations"]


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize(
    "mesh",
    [
        "-mesh_box 95,75",
        "-mesh_box 16,16,16",
        f"-mesh_file {SOURCE}/meshes/graded.geo",
        f"-mesh_file {SOURCE}/meshes/ball.geo -mesh_size 0.15 -mesh_refine 1",
    ],
)
def test_multigrid_needs_few_iterations_on_any_mesh(mesh, batch):
    options = f"{SHARP} {mesh} -mc_samples {batch} -mc_batch {batch} -mc_group_size 2"
    assert iterations_per_solve(run(options, 2)) <= 12


@pytest.mark.parametrize("ranks, batch", [(1, 8), (2, 1), (10, 8)])
def test_a_line_is_solved_exactly_by_any_group(ranks, batch):
    options = f"{SHARP} -mesh_box 3000 -stvf_g '(x<0.4)+0.1*sin(97*x)' -mc_samples {batch}"
    solver = run(f"{options} -mc_batch {batch} -mc_group_size {ranks}", ranks).summary["solver"]
    assert solver["krylov_iterations"] <= 1.5 * solver["newton_iterations"]


def test_a_large_group_needs_no_more_iterations():
    """Ten ranks gather their coarse levels on two, and then on one."""
    options = f"-mesh_box 128,128 {SHARP} -stvf_epsilon 1e-4 -mc_samples 8 -mc_batch 8"
    alone, group = run(options), run(f"{options} -mc_group_size 10", 10)
    assert iterations_per_solve(group) <= 1.15 * iterations_per_solve(alone)
    assert_close(group.samples, alone.samples, 1e-5)


def test_the_hint_replays_a_failure_that_depends_on_the_batch():
    options = f"-mesh_box 24,24 {SHARP} -stvf_x0_noise 0.1 -mc_first_sample 3 -mc_samples 9"
    log = run(f"{options} -mc_batch 8 -snes_max_it 9", status=1).log
    cause, replay = re.search(r"stvf_mc: (.*)\. To replay it: (.*)", log).groups()
    assert "-mc_first_sample 3 -mc_samples 5" in replay
    assert cause in call(shlex.split(replay), status=1).stderr


@pytest.mark.parametrize(
    "solver, matrix", [("-ksp_type cg", "aij"), ("-mc_batch 1", "shell"), ("-mc_batch 8", "shell")]
)
def test_petsc_monitors_and_views(solver, matrix):
    log = run(f"{BOX} {solver} -snes_monitor -ksp_monitor -ksp_view -log_view").log
    for expected in (
        "0 SNES Function norm",
        "1 KSP Residual norm",
        matrix,
        "Sampling",
        "StvfResidual",
        "KSPSolve",
    ):
        assert expected in log
    assert "did not use" not in log


@pytest.mark.parametrize("search", ["basic", "bt", "cp"])
def test_petscs_line_searches_on_a_group(search):
    options = f"{DISC} -stvf_epsilon 1e4 -stvf_delta 1 -stvf_steps 10"
    results = run(f"{options} -snes_linesearch_type {search} -ksp_rtol 1e-12 -mc_group_size 2", 2)
    assert_same_statistics(results, run(options), 1e-6)


@pytest.mark.parametrize("solver", ["-ksp_type cg", "-pc_type icc"])
@pytest.mark.parametrize("ranks, box", [(1, "64"), (2, "16,16")])
def test_petscs_solvers_keep_the_mass_in_a_very_stiff_step(solver, ranks, box):
    options = f"-mesh_box {box} -mesh_upper 1e-7 -stvf_x0 x<5e-8 -stvf_bc neumann -noise_sigma 0"
    results = run(f"{options} -stvf_steps 5 {solver}", ranks)
    assert results.mean("integral") / results.summary["mesh"]["measure"] == pytest.approx(0.5, 1e-7)


def test_a_tolerance_below_the_round_off_is_not_claimed():
    """The data pull x0 = 1 apart by steps that doubles cannot show."""
    options = "-mesh_box 64 -stvf_bc neumann -stvf_x0 1 -stvf_g x<0.5 -stvf_lambda 100"
    options += " -noise_sigma 0 -stvf_steps 1"
    right = run(f"{options} -stvf_epsilon 1e-9").mean("tv")
    assert right == pytest.approx(0.8, 0.05)
    assert run(f"{options} -stvf_epsilon 1e-12").mean("tv") == pytest.approx(right, 1e-6)
    assert "round-off can keep the error" in run(f"{options} -stvf_epsilon 1e-20", status=1).log


def test_a_failed_step_tells_how_to_replay_it():
    Path("w.csv").write_text("0.1,0.1\n" * 9 + "0.1,1e200\n")
    results = run(
        f"{BOX} -stvf_steps 2 -noise_file w.csv -mc_samples 10 -mc_batch 8 -mc_group_size 1",
        2,
        status=1,
    )
    assert results.log.count("sample 9 failed in step 2") == 1
    assert (results.summary["status"], results.summary["stopped_by"]) == ("interrupted", "failure")
    replay = re.search("To replay it: (.*)", results.log)[1]
    assert "sample 9 failed in step 2" in call(shlex.split(replay), status=1).stderr
    assert "DIVERGED_MAX_IT" in run(f"{BOX} -snes_max_it 1", status=1).log


def test_help_version_and_dry_run_write_nothing():
    text = call("-help", 2).stdout
    assert text.count("dX = div(") == 1 and "-stvf_lambda" in text and len(text.splitlines()) < 130
    assert re.match(r"stvf_mc \d+\.\d+\.\d+ \(revision", call("-version").stdout)
    assert re.search(
        r"2 groups of 1 rank, 8 lanes.* MB", call(f"{BOX} -mc_samples 100 -dry_run", 2).stdout
    )
    assert not list(Path().iterdir())


def test_reference_cases_run_from_their_options_files():
    results = run(f"-options_file {SOURCE}/tests/reference/square_viscous.opts", 2)
    expected = [
        line.split(",")
        for line in (SOURCE / "tests/reference/expected.csv").read_text().splitlines()
    ]
    energies = [float(row[5]) for row in expected if row[0] == "square_viscous"]
    np.testing.assert_allclose(table(results.folder / "samples.csv")["energy"], energies, 1e-6)
