"""Every example runs at a reduced size, and gets its report."""

import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

from harness import SOURCE, call, refusal, run

BASIC = {"series", "fields", "time"}
EXAMPLES = {
    "run": ("-mesh_size 0.1 -stvf_steps 8 -mc_samples 9", BASIC | {"histograms", "paths"}),
    "ball": ("-mesh_size 0.2 -stvf_steps 2", BASIC | {"slices"}),
    "denoise": ("-mesh_box 40,30", BASIC),
    "extinction": (
        "-mesh_box 10,10 -stvf_steps 12 -mc_samples 9",
        BASIC | {"histograms", "survival"},
    ),
    "inpaint": ("-mesh_box 40,30", BASIC),
    "limit": ("-mc_tol 3e-2", BASIC | {"histograms", "levels", "mesh"}),
    "multilevel": ("-mc_tol 5e-3", BASIC | {"histograms", "levels"}),
    "sobol": ("-mesh_box 6,6 -mc_tol 1e-3", BASIC | {"histograms"}),
}
STUDY = ("-study_levels 2 -stvf_steps 4 -mc_samples 3", {"convergence", "time"})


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


@pytest.mark.parametrize(
    "file", sorted((SOURCE / "examples").glob("*.opts")), ids=lambda file: file.stem
)
def test_example(file):
    is_study = file.stem.startswith("study_")
    smaller, figures = STUDY if is_study else EXAMPLES[file.stem]
    results = run(f"-options_file {file} {smaller}", 2, "stvf_study" if is_study else "stvf_mc")
    assert results.summary["status"] == "complete"
    assert report(results.folder).figures == figures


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
