"""Files from other projects, which are not kept here. STVF_INPUTS names their folder."""

import csv
import os
from pathlib import Path

import pytest

from harness import SOURCE, refusal, run

INPUTS = Path(os.environ.get("STVF_INPUTS", "absent"))
pytestmark = pytest.mark.skipif(not INPUTS.is_dir(), reason="the public inputs are absent")


def rows(kind):
    if not INPUTS.is_dir():
        return [{"file": kind}]
    with open(INPUTS / kind / "expected.tsv", newline="") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


@pytest.mark.parametrize("row", rows("meshes"), ids=lambda row: row["file"])
def test_meshes(row):
    options = f"-mesh_file {INPUTS}/meshes/{row['file']} -stvf_x0 1 -stvf_steps 2"
    causes = {
        "hybrid_3d_cube.msh": "prism",
        "mesh3dmani_p1_v4.msh": "curved surface",
        "texas.msh": "not defined",
        "gmsh-3d-binary-32.msh": "32-bit",
    }
    if row["file"] == "star.vtk":  # its 20 quadrilaterals are split
        assert run(options).summary["mesh"]["cells"] == 40
        return
    if row["verdict"] != "ok" or row["file"] in causes:
        message = refusal(options, 2)
        assert row["file"] in message and causes[row["file"]] in message
        return
    mesh = run(options, 2).summary["mesh"]
    for count in ("dim", "cells", "vertices", "boundary_vertices"):
        assert mesh[count] == int(row[count])
    assert mesh["measure"] == pytest.approx(float(row["measure"]), rel=1e-11, abs=0)


@pytest.mark.parametrize("row", rows("images"), ids=lambda row: row["file"])
def test_images(row):
    grid = run(f"-stvf_g {INPUTS}/images/{row['file']} -stvf_bc neumann -stvf_steps 1").field()
    assert [len(set(column)) for column in grid.points.T] == [
        int(row[side]) for side in ("width", "height", "depth")
    ]
    assert grid.arrays["g"].mean() == pytest.approx(
        float(row["mean"]), abs=2e-3 if "jpg" in row["file"] else 1e-9
    )


def test_the_photograph_is_denoised_to_29_decibels():
    camera = INPUTS / "images/camera.png"
    psnr = run(
        f"-options_file {SOURCE}/examples/denoise.opts -stvf_g {camera} -reference {camera}"
    ).series["psnr_mean"]
    assert psnr[0] == pytest.approx(20.2, abs=0.06) and psnr[-1] >= 29.0
