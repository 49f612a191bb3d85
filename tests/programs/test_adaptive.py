"""Adapted meshes, and levels that take epsilon to 0."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness import DISC, SOURCE, Grid, assert_same_statistics, call, refusal, run, table

ADAPTIVE = "-mesh_refinement adaptive"
LIMIT = f"-options_file {SOURCE}/examples/limit.opts"
SMALL_LIMIT = f"{LIMIT} -mesh_box 8,8 -stvf_epsilon 0.125 -mc_replicas 8"


class Mesh:
    """As stvf_mesh saves it."""

    def __init__(self, options):
        self.log = call(f"{options} {ADAPTIVE} -mesh_output m.vtu", program="stvf_mesh").stdout
        grid = Grid("m.vtu")
        self.dim = grid.cells.shape[1] - 1
        self.vertices = len(grid.points)
        self.corners = grid.points[grid.cells][:, :, : self.dim]
        self.edges = self.corners[:, 1:] - self.corners[:, :1]

    def size_at(self, *point):
        """The side of the cube that the cell there could be cut from."""
        rest = (np.array(point) - self.corners[:, 0])[..., None]
        weights = np.linalg.solve(self.edges.transpose(0, 2, 1), rest)[..., 0]
        inside = (weights > -1e-12).all(axis=1) & (weights.sum(axis=1) < 1 + 1e-12)
        return np.abs(np.linalg.det(self.edges[inside])).max() ** (1 / self.dim) * (1 - 1e-9)


def test_a_disc_has_the_error_of_the_fine_box_with_few_vertices():
    ball = f"{DISC} -stvf_epsilon 0.008 -stvf_steps 4 -noise_sigma 0 -study_axis h -study_levels 1"
    box, adapted = (
        run(f"{ball} -study_reference ball {mesh}", program="stvf_study").summary["study"]
        for mesh in ("-mesh_box 128,128", f"-mesh_box 16,16 -mesh_refine 3 {ADAPTIVE}")
    )
    assert adapted["levels"][0]["error"] < 1.1 * box["levels"][0]["error"]
    assert adapted["levels"][0]["vertices"] < box["levels"][0]["vertices"] / 8


@pytest.mark.parametrize(
    "data, fine, coarse",
    [
        (
            "-stvf_x0 'abs(x-0.413)<0.002' -stvf_bc neumann",
            [(0.411, 0.1), (0.415, 0.77)],
            (0.9, 0.5),
        ),
        ("-stvf_x0 '(x-0.31)^2+(y-0.44)^2<0.005^2'", [(0.315, 0.44)], (0.9, 0.9)),
        ("-stvf_x0 1", [(1e-3, 0.41), (0.3, 0.999)], (0.5, 0.5)),
        ("-stvf_x0 'x<0.5' -stvf_bc neumann", [(0.499, 0.3), (0.501, 0.3)], (0.1, 0.1)),
        ("-stvf_g 'y<0.3' -stvf_lambda 200 -stvf_bc neumann", [(0.6, 0.3)], (0.5, 0.9)),
        ("-stvf_x0 line.png -stvf_bc neumann", [(100.5 / 299, 0.6)], (0.9, 0.5)),
        (
            "-stvf_x0 'x<0.3+0.1*u1' -stvf_bc neumann",
            [(0.305 + k / 97, 0.5) for k in range(9)],
            (0.9, 0.5),
        ),
        ("-stvf_x0 (x>0.6)+(x^2+y^2)^-0.25 -stvf_bc neumann", [(0.6, 0.7)], (0.9, 0.9)),
        (f"{DISC} -stvf_x0_noise 0.3", [(0.8, 0.501)], (0.02, 0.02)),
    ],
)
def test_what_needs_cells_is_found(data, fine, coarse):
    line = np.zeros((300, 300), np.uint8)
    line[:, 100] = 255
    Image.fromarray(line).save("line.png")
    mesh = Mesh(f"-mesh_box 4,4 -mesh_refine 6 -stvf_final_time 0.005 {data}")
    assert max(mesh.size_at(*point) for point in fine) <= 2**-7.5
    assert mesh.size_at(*coarse) > 2**-6
    assert "quasi-uniform, so the convergence theorem" in mesh.log


@pytest.mark.parametrize(
    "problem, point, size",
    [
        ("-mesh_box 4 -mesh_refine 12 -stvf_x0 abs(x-0.5)<0.2", (0.3,), 2**-14),
        (
            "-mesh_box 2,2,2 -mesh_refine 4 -stvf_x0 x+y+z<0.4 -stvf_bc neumann",
            (0.1, 0.1, 0.2),
            2**-5,
        ),
        (
            f"-mesh_file {SOURCE}/meshes/disc.geo -mesh_size 0.2 -mesh_refine 4 {DISC}",
            (0.8, 0.5),
            0.015,
        ),
    ],
)
def test_each_dimension_and_a_mesh_file(problem, point, size):
    mesh = Mesh(problem)
    assert mesh.size_at(*point) <= size
    assert mesh.vertices < 0.4 * size**-mesh.dim


def test_the_pilot_finds_what_only_the_noise_makes():
    noise = "-noise_type additive -noise_space modes -noise_modes 4 -stvf_epsilon 0.5"
    assert Mesh(f"-mesh_box 4,4 -mesh_refine 3 {noise}").vertices > 500
    assert "may not suit" in run(f"-mesh_box 4,4 -mesh_refine 1 {ADAPTIVE} {noise}").log
    assert "may not suit" not in run(f"-mesh_box 4,4 -mesh_refine 1 {ADAPTIVE} {DISC}").log


def test_smooth_data_do_as_well_as_on_uniform_meshes():
    smooth = "-mesh_box 4,4 -stvf_x0 sin(pi*x)*sin(pi*y) -stvf_epsilon 0.5 -stvf_steps 2"
    uniform, adapted = (
        table(run(f"{smooth} -study_axis h {kind}", program="stvf_study").folder / "study.csv")
        for kind in ("", ADAPTIVE)
    )
    products = [study["error"] * study["vertices"] for study in (adapted, uniform)]
    assert (products[0] < 1.2 * products[1]).all()
    assert adapted["h"] == pytest.approx(uniform["h"])
    assert adapted["vertex_rate"][-1] == pytest.approx(1, abs=0.15)


def test_a_joint_study_on_a_group_equals_the_serial_one():
    study = f"-mesh_box 6,6 {DISC} {ADAPTIVE} -study_axis joint -study_levels 3 -study_gap 1"
    study += " -stvf_steps 2 -stvf_epsilon 0.1 -mc_samples 3"
    alone = run(study, program="stvf_study")
    group = run(f"{study} -mc_group_size 3", 3, "stvf_study")
    columns = [table(results.folder / "study.csv") for results in (alone, group)]
    assert columns[1]["error"] == pytest.approx(columns[0]["error"], 1e-5)
    assert len(Grid(group.folder / "adapted_mesh.vtu").points) == columns[0]["vertices"][-1]
    call([group.folder], program="stvf_report")
    assert 'id="mesh"' in group.text("report.html")


def test_the_mesh_depends_on_no_seed_solver_or_layout():
    problem = f"-mesh_box 4,4 -mesh_refine 3 -stvf_x0 u1*(x+y<0.9) -stvf_steps 2 {ADAPTIVE}"
    plain = run(problem)
    other = run(f"{problem} -mc_seed 5 -pc_type jacobi -snes_rtol 0.9 -mc_group_size 2", 2)
    points = [np.unique(results.field().points, axis=0) for results in (plain, other)]
    np.testing.assert_array_equal(*points)
    assert Mesh(problem).vertices == len(points[0])


def test_a_stored_field_goes_on_from_its_own_mesh():
    first = run(f"-mesh_box 4,4 -mesh_refine 2 {ADAPTIVE} {DISC} -stvf_steps 1", folder="a")
    field = "-stvf_x0 a/fields/t0001.vtu:mean -stvf_steps 1"
    assert "as -mesh_file" in refusal(f"-mesh_box 4,4 -mesh_refine 2 {ADAPTIVE} {field}")
    levels = run(f"-mesh_file a/fields/t0001.vtu {field} {ADAPTIVE} -mc_levels 2 -mc_samples 2")
    assert levels.series["l2_sq_mean"][0] == pytest.approx(first.mean("l2_sq"))


def exact_l2_sq():
    """X(T) = E(T) (1 - c integral of 1/E), where E is a geometric Brownian motion."""
    c, growth = 2 / 0.3, np.exp(0.05)
    return np.pi * 0.09 * (growth - 2 * c * (growth - 1) + 2 * c**2 * (growth - 1.05))


def test_the_limit_is_met_against_the_exact_disc():
    runs = [run(f"{SMALL_LIMIT} -mc_tol 0.01 -mc_seed {seed}") for seed in range(8)]
    errors = np.array([results.mean("l2_sq") for results in runs]) - exact_l2_sq()
    assert np.sqrt(np.mean(errors**2)) < 0.01
    assert all(results.summary["tolerance_met"] for results in runs)
    levels = runs[0].summary["levels"]
    assert [level["epsilon"] for level in levels] == [0.125 / 2**k for k in range(len(levels))]
    assert levels[-1]["steps"] < 2 ** len(levels)


@pytest.mark.parametrize(
    "thin, fine",
    [
        ("-stvf_x0 10*(abs(x-0.53)<0.001) -stvf_final_time 0.001", 0.16),
        ("-stvf_bc neumann -stvf_g 1 -stvf_lambda 2000 -stvf_mask abs(x-0.53)<0.01", 0.028),
    ],
)
def test_levels_that_miss_the_data_have_not_converged(thin, fine):
    """The values are those of 20,000 uniform cells."""
    options = f"-mesh_box 8 -stvf_steps 8 -noise_sigma 0 {thin} {ADAPTIVE} -mc_limit"
    options += f" -mc_tol {fine / 16}"
    assert "too coarse for the data" in run(f"{options} -mc_levels 3", folder="job").log
    results = run(f"{options} -mc_resume -mc_group_size 2", 2, folder="job")
    assert results.mean("l2_sq") == pytest.approx(fine, rel=0.08)
    assert "would drop stored" in refusal(f"{options} -mc_resume -mc_levels 3 -output_dir job")


def test_a_bias_in_time_alone_is_seen():
    """A constant that is pulled towards 1 has no error in h or epsilon."""
    pull = "-mesh_box 2 -stvf_bc neumann -stvf_g 1 -stvf_lambda 1 -stvf_final_time 1 -stvf_steps 1"
    results = run(f"{pull} -noise_sigma 0 {ADAPTIVE} -mc_limit -mc_tol 3e-3 -mc_target integral")
    error = abs(results.mean("integral") - (1 - np.exp(-1)))
    last = [level for level in results.summary["levels"] if "mean_in_time" in level][-1]
    assert 0 < last["mean"] == pytest.approx(last["mean_in_space"] + last["mean_in_time"])
    assert error < 3e-3 and results.summary["multilevel"]["bias"] == pytest.approx(error, rel=0.3)


def test_the_limit_resumes_on_another_layout_and_to_a_tighter_tolerance():
    options = f"{SMALL_LIMIT} -stvf_tol 1e-9 -mc_tol 0.02"
    run(f"{options} -mc_time_limit 0", status=75, folder="job")
    resumed = run(f"{options} -mc_resume -mc_group_size 2", 2, folder="job")
    assert_same_statistics(resumed, run(options), 1e-6)
    steps = [level["steps"] for level in resumed.summary["levels"]]
    tighter = run(f"{options} -mc_tol 6e-3 -mc_resume", folder="job").summary
    assert [level["steps"] for level in tighter["levels"]][: len(steps)] == steps
    assert len(tighter["levels"]) > len(steps) and tighter["tolerance_met"]


def test_a_stored_adaptive_run_finds_its_meshes_again():
    """A change of the marking would strand the checkpoints of users."""
    shutil.copytree(SOURCE / "tests/fixtures/adaptive", "job")
    assert "(2 stored)" in run("-options_file job/problem.opts -mc_resume", folder="job").log
    assert Path("job/samples_level2.csv").exists()


@pytest.mark.parametrize(
    "options, words",
    [
        (ADAPTIVE, "no effect without -mesh_refine"),
        ("-mc_limit", "needs -mc_tol"),
        ("-mc_limit -mc_levels 1 -mc_tol 1", "no effect with -mc_levels 1"),
        ("-mc_limit -mc_tol 1 -noise_increments rademacher", "-mc_limit cannot couple"),
        (f"{ADAPTIVE} -mesh_refine 2 -stvf_x0 sqrt(x-0.5)", "-stvf_x0"),
        (
            f"{ADAPTIVE} -mesh_box 9 -mesh_lower 1e5 -mesh_upper 100001 -mesh_refine 30",
            "double precision",
        ),
    ],
)
def test_refusals(options, words):
    assert words in refusal(options, 2)
