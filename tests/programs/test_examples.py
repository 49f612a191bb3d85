"""Every example runs at a reduced size, gives the numbers that theory predicts, and gets its
report."""

import json
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness import BUILD, SOURCE, call, refusal, run

BASIC = {"series", "fields", "time"}
DISC_AREA = np.pi * 0.3**2
# This is E|X(T)|^2 for that disc, from the exact solution in docs/estimators.md.
DISC_L2_SQ = 0.13590


def within(value, of, error):
    return value == pytest.approx(of, abs=error)


def check_run(results):
    # The height of a disc of radius R relaxes from 1 to 1 - 2/(R lambda), at the rate lambda.
    height = 1 - 2 / (0.06**0.5 * 50) * (1 - np.exp(-50 * 0.05))
    assert results.mean("integral") == pytest.approx(np.pi * 0.06 * height, rel=0.1)


def check_ball(results):
    # The ball falls at the speed 3/R. The noise leaves the mean of the integral alone.
    start, end = results.series["integral_mean"][[0, -1]]
    assert start == pytest.approx(4 / 3 * np.pi * 0.1**1.5, rel=0.1)
    assert within(end / start, 1 - 0.02 * 3 / 0.1**0.5, 0.1)


def check_picture(results):
    # Under Neumann conditions the flow keeps the mean grey, and it lowers the total variation.
    grey = np.asarray(Image.open(SOURCE / "examples/shapes.png").convert("L")).mean() / 255
    assert within(results.mean("integral"), grey, 0.02)
    assert results.series["tv_mean"][-1] < results.series["tv_mean"][0]


def check_extinction(results):
    # Without noise the disc would die out at t = R/2 = 0.15, so about half the paths do.
    assert within(results.series["integral_mean"][0], DISC_AREA, 0.01)
    survival = results.series["survival_mean"]
    assert survival[4] == 1 and 0.2 < survival[-1] < 0.9


def check_limit(results):
    assert results.summary["tolerance_met"] and within(results.mean("l2_sq"), DISC_L2_SQ, 0.03)


def check_multilevel(results):
    expected = l2_sq_by_finite_differences(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y), 0.5)
    assert results.summary["tolerance_met"] and within(results.mean("l2_sq"), expected, 0.01)


def check_sobol(results):
    # So coarse a mesh smears the disc, and loses up to a third of its squared norm.
    assert results.summary["quantities"]["l2_sq"]["stderr"] <= 1e-3
    assert 2 / 3 * DISC_L2_SQ < results.mean("l2_sq") < DISC_L2_SQ
    assert within(results.summary["quantities"]["w"]["variance"], 0.05, 0.005)


def l2_sq_by_finite_differences(x0, epsilon, cells=24, steps=200, final_time=0.05):
    """Returns E|X(T)|^2 from explicit steps for Y = X/G, where G = exp(W - t/2).

    By Girsanov's theorem it is exp(T) E|Y(T)|^2 if W gets the drift 2, and that varies little.
    """
    h, tau = 1 / cells, final_time / steps
    noise = np.random.default_rng(0).normal(0, tau**0.5, (steps, 8, 1, 1))
    growths = np.exp(np.cumsum(np.concatenate([noise, -noise], axis=1) + 1.5 * tau, axis=0))
    y = np.tile(x0(*np.mgrid[0:1 : (cells + 1) * 1j, 0:1 : (cells + 1) * 1j]), (16, 1, 1))
    for growth in growths:
        qx, qy = np.diff(y, axis=1)[:, :, :-1] / h, np.diff(y, axis=2)[:, :-1] / h
        s = np.sqrt(growth**2 * (qx**2 + qy**2) + epsilon**2)
        divergence = np.diff(qx / s, axis=1)[:, :, 1:] + np.diff(qy / s, axis=2)[:, 1:]
        y[:, 1:-1, 1:-1] += tau * divergence / h
    return np.exp(final_time) * (y**2).sum(axis=(1, 2)).mean() * h**2


# Each example has the options that make it smaller, its report's figures, and a check.
RUNS = {
    "run": (
        "-mesh_size 0.1 -stvf_steps 8 -mc_samples 9",
        BASIC | {"histograms", "paths"},
        check_run,
    ),
    "ball": (
        "-mesh_size 0.1 -stvf_steps 2 -mc_samples 64",
        BASIC | {"histograms", "slices"},
        check_ball,
    ),
    "denoise": ("-mesh_box 40,30", BASIC, check_picture),
    "extinction": (
        "-mesh_box 24,24 -stvf_steps 12 -mc_samples 32",
        BASIC | {"histograms", "survival"},
        check_extinction,
    ),
    "inpaint": ("-mesh_box 40,30", BASIC, check_picture),
    "limit": ("-mc_tol 1.5e-2", BASIC | {"histograms", "levels", "mesh"}, check_limit),
    "multilevel": ("-mc_tol 5e-3", BASIC | {"histograms", "levels"}, check_multilevel),
    "sobol": ("-mesh_box 8,8 -mc_tol 1e-3", BASIC | {"histograms"}, check_sobol),
}
# Each study has the options that make it smaller, and the order of convergence that theory gives.
# For truncated data the paper gives a bound instead.
STUDIES = {
    "study_data": ("-stvf_steps 4", None),
    "study_delta": ("-stvf_steps 4", 0.5),
    "study_epsilon": ("-stvf_steps 4", 1),
    "study_h": ("-stvf_steps 4", 2),
    "study_joint": ("-study_levels 3", 0.5),
    "study_manufactured": ("-stvf_steps 500", 2),
    "study_square": ("", 0.5),
    "study_tau": ("-mc_samples 64", 0.5),
}


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed((Path(folder) / "report.html").read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    @property
    def figures(self):
        return {attributes["id"] for tag, attributes in self.tags if tag == "figure"}


def report(folder, *options):
    assert call([folder, *options], program="stvf_report").stderr == ""
    page = Page(folder)
    links = [
        value
        for _, attributes in page.tags
        for name, value in attributes.items()
        if name in ("src", "href")
    ]
    assert all(link.startswith("data:") for link in links)
    return page


def test_no_example_is_left_out():
    assert {file.stem for file in (SOURCE / "examples").glob("*.opts")} == {*RUNS, *STUDIES}


@pytest.mark.parametrize("name", RUNS)
def test_example(name):
    smaller, figures, check = RUNS[name]
    results = run(f"-options_file {SOURCE}/examples/{name}.opts {smaller}", 2)
    assert results.summary["status"] == "complete"
    check(results)
    assert report(results.folder).figures == figures


@pytest.mark.parametrize("name", STUDIES)
def test_example_study(name):
    smaller, order = STUDIES[name]
    few = "" if "manufactured" in name else "-mc_samples 3"
    options = f"-options_file {SOURCE}/examples/{name}.opts -study_levels 2 {few} {smaller}"
    results = run(options, 2, "stvf_study")
    study = results.summary["study"]
    if order is None:
        assert all(0 < level["max_error_sq"] <= level["bound"] for level in study["levels"])
    else:
        assert study["fitted_rate"] == pytest.approx(order, rel=0.3)
    assert report(results.folder).figures == {"convergence", "time"}


def test_a_report_on_an_interval_with_pdf_figures():
    results = run(
        "-mesh_box 20 -stvf_x0 x<0.5 -stvf_steps 4 -mc_samples 5 -output_paths 2 -mc_group_size 3",
        3,
    )
    page = report(results.folder, "-pdf")
    pdfs = {
        file.stem
        for file in (results.folder / "figures").glob("*.pdf")
        if file.read_bytes().startswith(b"%PDF")
    }
    assert pdfs == page.figures == BASIC | {"histograms", "paths"}


@pytest.mark.parametrize("steps, figures", [(1, BASIC | {"histograms", "survival"}), (2, {"time"})])
def test_a_report_on_an_interrupted_run(steps, figures):
    page = report(run(f"-stvf_steps {steps} -mc_samples 99 -mc_time_limit 0", status=75).folder)
    assert "interrupted" in page.text and page.figures == figures


def test_new_results_remove_the_report_of_the_old():
    report(run("-stvf_steps 1", folder="job").folder)
    run("-stvf_steps 1 -mc_samples 2 -mc_resume", folder="job")
    assert not Path("job/report.html").exists()


def test_results_of_format_1_get_their_report():
    shutil.copytree(SOURCE / "tests/fixtures/results1", "old")
    assert report("old").figures == BASIC | {"histograms", "paths"}


def results_with_times(usable_ranks):
    shutil.copytree(SOURCE / "tests/fixtures/results1", "timed")
    file = Path("timed/summary.json")
    summary = json.loads(file.read_text())
    summary["timing"] = dict(setup_s=3, sampling_s=15, total_s=20, resumed=False)
    summary["timing"] |= dict(solving_s=13, waiting_s=2, serial_s=5)
    summary["layout"] |= dict(ranks=8, usable_ranks=usable_ranks)
    file.write_text(json.dumps(summary))
    return file.parent


@pytest.mark.parametrize("usable_ranks, warns", [(6, True), (7, False), (None, False)])
def test_the_report_says_where_the_time_went(usable_ranks, warns):
    text = report(results_with_times(usable_ranks)).text
    assert "65% of that solving, 10% waiting for other ranks, and 25% on serial work" in text
    assert "set-up (15%)" in text
    assert (f"could use only {usable_ranks} of its 8 ranks" in text) == warns


def test_the_figure_of_the_time_shows_set_up_within_the_serial_work():
    sys.path.insert(0, str(BUILD / "share/stvf/python"))
    from stvf.folder import OutputFolder
    from stvf.report import charts

    results = OutputFolder(results_with_times(8))
    results.summary["levels"] = []
    phases, groups = charts.time_spent(results).axes
    bars = [(round(bar.get_center()[1]), bar.get_width()) for bar in phases.patches]
    assert bars == [(0, 13), (1, 2), (2, 5), (2, 3)] and "all levels" in groups.get_title()
    del results.summary["timing"]["solving_s"]
    assert charts.time_spent(results).axes[1].get_title() == "groups on level 0"


def test_names_and_expressions_stay_text():
    name = '<script>$x$&amp;"é'
    Path(f"{name}.pgm").write_text("P2 2 2 9 1 2 3 4")
    call(
        [
            "-stvf_g",
            f"{name}.pgm",
            "-stvf_x0",
            "x<y&&y>0",
            "-mesh_refine",
            2,
            "-stvf_steps",
            1,
            "-output_dir",
            name,
        ]
    )
    page = report(name)
    assert f"{name}.pgm" in page.text and "x<y&&y>0" in page.text
    assert "script" not in [tag for tag, _ in page.tags]


def test_a_folder_without_whole_results_is_refused():
    assert "summary.json" in refusal("absent", program="stvf_report")
    folder = run("-stvf_steps 1").folder
    (folder / "fields/t0001.vtu").write_text("<VTKFile")
    assert "t0001.vtu" in refusal([folder], program="stvf_report")
