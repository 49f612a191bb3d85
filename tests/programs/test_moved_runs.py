"""Job folders that have been moved, as from a cluster to a laptop."""

import shutil
from pathlib import Path

import pytest

from harness import call, refusal, run

PROBLEM = "-mesh_file job/meshes/m.xdmf -stvf_g job/g.pgm -stvf_lambda 9 -stvf_steps 2"


@pytest.fixture(autouse=True)
def inputs():
    call("-mesh_box 4,4 -mesh_output job/meshes/m.xdmf", program="stvf_mesh")
    Path("job/g.pgm").write_text("P2 2 2 9 1 2 3 4")


def test_moved_pieces_merge_also_under_a_name_with_a_comma(monkeypatch):
    whole = run(f"{PROBLEM} -mc_samples 2 -mc_batch 1").text()
    for k in (0, 1):
        run(f"{PROBLEM} -mc_first_sample {k}", folder=f"job/runs/p{k}")
    shutil.move("job", "Smith, J")
    assert run("-mc_merge 'Smith, J/runs/p0,Smith, J/runs/p1'", 2).text() == whole
    monkeypatch.chdir("Smith, J")
    Path("meshes").rename("elsewhere")
    assert "m.xdmf does not exist" in refusal("-mc_merge runs/p0,runs/p1")
    merged = run("-mc_merge runs/p0,runs/p1 -mesh_file elsewhere/m.xdmf")
    assert merged.text() == whole == run(f"-options_file {merged.folder}/run.opts").text()
    Path("g.pgm").write_text("P2 2 2 9 1 2 3 5")
    assert "different problem" in refusal("-mc_merge runs/p0,runs/p1 -mesh_file elsewhere/m.xdmf")


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_run_resumes_where_its_options_file_is(carry):
    run(f"{PROBLEM} -mc_samples 2", folder="job/r")
    carry("job", "laptop")
    assert "(2 stored)" in call("-options_file laptop/r/run.opts -mc_resume -mc_samples 3").stdout
    assert len(Path("laptop/r/samples.csv").read_text().splitlines()) == 4
    assert Path("job").exists() == (carry is shutil.copytree)
