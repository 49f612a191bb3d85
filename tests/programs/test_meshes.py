"""Mesh files give the result of their clean twins, or a refusal that names the file."""

from pathlib import Path

import numpy as np
import pytest
from vtkmodules import vtkIOLegacy, vtkIOXML

from harness import SOURCE, Grid, assert_close, call, refusal, run

PROBLEM = "-stvf_x0 x+2*y -stvf_steps 2"
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 0.4, 0)]
FAN = [(1, 2, 5), (2, 3, 5), (3, 4, 5), (4, 1, 5)]
DISC_GEO = """Point(1) = {0,0,0,0.3}; Point(2) = {1,0,0,0.3}; Point(3) = {-1,0,0,0.3};
Circle(1) = {2,1,3}; Circle(2) = {3,1,2}; Curve Loop(1) = {1,2}; Plane Surface(1) = {1};
"""


def msh(points=SQUARE, cells=FAN):
    types = {2: 1, 3: 2, 4: 3, 6: 9}
    nodes = [f"{k + 1} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate(points)]
    elements = [
        f"{k + 1} {types[len(c)]} 2 {1 + k // 4} 1 {' '.join(map(str, c))}"
        for k, c in enumerate(cells)
    ]
    lines = [
        "$MeshFormat",
        "2.2 0 8",
        "$EndMeshFormat",
        "$Nodes",
        str(len(nodes)),
        *nodes,
        "$EndNodes",
    ]
    return "\n".join(lines + ["$Elements", str(len(elements)), *elements, "$EndElements", ""])


def solve(name, content=None, options=PROBLEM):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(f"-mesh_file {name} {options}")


def saved_by_gmsh(script, settings):
    """Has Gmsh write a .msh, by way of a script that saves its mesh."""
    Path("saver.geo").write_text(f'{script}{settings}\nMesh 2;\nSave "saved.msh";\n')
    call("-mesh_file saver.geo", program="stvf_mesh")
    return Path("saved.msh").read_bytes()


@pytest.mark.parametrize(
    "content, note",
    [
        (msh().replace("\n", "\r\n"), ""),
        (b"\xef\xbb\xbf" + msh().encode(), ""),
        (msh().encode("utf-16"), ""),
        (msh().rstrip(), ""),
        (msh(SQUARE + [(7, 7, 7)]), ""),
        (msh(cells=FAN + [cell[::-1] for cell in FAN]), ""),
        (msh(cells=[(1, 2), (2, 3)] + FAN), ""),
        (msh([(x, y, 5) for x, y, _ in SQUARE]), ""),
        (msh([(x, 3, y) for x, y, _ in SQUARE]), "the mesh is flat"),
        (
            msh(SQUARE + [(9, k, 0) for k in range(3)], [cell + (6, 7, 8) for cell in FAN]),
            "only their corners",
        ),
    ],
    ids=range(10),
)
def test_twins_of_a_small_mesh(content, note):
    results = solve("twin.msh", content)
    assert_close(results.samples, solve("clean.msh", msh()).samples, 1e-9)
    assert note in results.log


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 1e7)])
def test_tiny_and_huge_coordinates(scale, shift):
    points = [(scale * x + shift, scale * y + shift, 0) for x, y, _ in SQUARE]
    results = solve(
        "far.msh", msh(points), "-stvf_x0 1 -stvf_bc neumann -noise_sigma 0 -mesh_refine 2"
    )
    assert results.summary["mesh"]["measure"] == pytest.approx(scale**2, rel=1e-7)
    assert results.mean("integral") == pytest.approx(scale**2, rel=1e-7)


@pytest.mark.parametrize("version, binary", [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)])
def test_gmsh_formats_and_their_truncations(version, binary):
    content = saved_by_gmsh(DISC_GEO, f"Mesh.MshFileVersion = {version}; Mesh.Binary = {binary};")
    assert_close(solve("saved.msh").samples, solve("disc.geo", DISC_GEO).samples)
    for share in (0.3, 0.97):
        Path("cut.msh").write_bytes(content[: int(share * len(content))])
        assert "cut.msh: it is cut short" in refusal("-mesh_file cut.msh")


@pytest.mark.parametrize("name, binary", [("a.vtu", 0), ("a.vtu", 1), ("a.vtk", 0), ("a.vtk", 1)])
def test_vtk_formats_and_their_truncations(name, binary):
    call("-mesh_box 8,4 -mesh_output box.vtu", program="stvf_mesh")
    if name.endswith("vtu"):
        writer = vtkIOXML.vtkXMLUnstructuredGridWriter()
        writer.SetDataMode(2 * binary)
    else:
        writer = vtkIOLegacy.vtkUnstructuredGridWriter()
        writer.SetFileType(1 + binary)
    writer.SetInputData(Grid("box.vtu").vtk)
    writer.SetFileName(name)
    writer.Write()
    assert_close(solve(name).samples, run(f"-mesh_box 8,4 {PROBLEM}").samples)
    content = Path(name).read_bytes()
    for share in (0.2, 0.6, 0.98):
        Path(name).write_bytes(content[: int(share * len(content))])
        assert name in refusal(f"-mesh_file {name}")


@pytest.mark.parametrize(
    "content, cause",
    [
        (msh(SQUARE[:4] + [(0.5, 0, 0)]), "cell 1, near (0.5, 0, 0), has zero volume"),
        (msh(SQUARE[:4] + [(0.5, -0.2, 0)]), "overlap"),
        (msh(SQUARE[:4] + [(0.5, 0.5, 0.3)]), "curved surface"),
        (msh(SQUARE[:4] + [(0.5, float("nan"), 0)]), "not finite"),
        (msh(cells=[(1, 2), (2, 3), (3, 4), (4, 1)]), "only a closed curve"),
        (msh(cells=[(1, 2, 9)]), "node"),
        (msh(cells=[]), "no intervals, triangles or tetrahedra"),
        ("", "not a Gmsh mesh"),
    ],
    ids=range(8),
)
def test_broken_meshes(content, cause):
    Path("bad.msh").write_text(content)
    message = refusal("-mesh_file bad.msh", 2 if "zero" in cause else 1)
    assert "bad.msh" in message and cause in message


def test_separate_pieces_are_noted_and_must_not_overlap():
    beside, inside = ([(x + 0.2, 0.1, 0), (x + 0.6, 0.1, 0), (x + 0.4, 0.2, 0)] for x in (2, 0))
    assert "2 separate pieces" in solve("a.msh", msh(SQUARE + beside, FAN + [(6, 7, 8)])).log
    Path("b.msh").write_text(msh(SQUARE + inside, FAN + [(6, 7, 8)]))
    assert "of two separate pieces overlap" in refusal("-mesh_file b.msh")


def test_a_file_with_only_its_boundary_tagged():
    saved_by_gmsh(DISC_GEO, "Physical Curve(1) = {1, 2};")
    assert "tag the surface" in refusal("-mesh_file saved.msh")


def test_opening_a_mesh_runs_no_code():
    script = f'SystemCall "touch {Path("ran").resolve()}";\n'
    Path("script.msh").write_text(script + msh())
    assert "not a Gmsh mesh" in refusal("-mesh_file script.msh")
    Path("good.msh.opt").write_text(script)
    solve("good.msh", msh() + script)
    assert not Path("ran").exists()
    solve("script.geo", script + DISC_GEO)
    assert Path("ran").exists()


def test_scripts_in_other_encodings_and_with_faults():
    Path("part.geo").write_text(DISC_GEO)
    assert (
        solve("marked.geo", 'Include "part.geo";'.encode("utf-16")).text()
        == solve("part.geo").text()
    )
    Path("bad.geo").write_text("Point(1) = {0,0;\n")
    assert "line 1" in refusal("-mesh_file bad.geo")
    assert "-mesh_size" in refusal("-mesh_file part.geo -mesh_size 1e-7")


@pytest.mark.parametrize(
    "mesh",
    [
        "-mesh_box 5",
        "-mesh_box 3,2,2 -mesh_refine 1",
        f"-mesh_file {SOURCE}/meshes/ball.geo -mesh_size 0.3",
    ],
)
@pytest.mark.parametrize("output", ["made.msh", "made.vtu"])
def test_stvf_mesh_writes_the_mesh_that_a_run_would_use(mesh, output):
    call(f"{mesh} -mesh_output {output}", program="stvf_mesh")
    assert_close(solve(output).samples, run(f"{mesh} {PROBLEM}").samples)


def test_meshes_outside_the_theorem_are_described_and_run():
    Path("l.msh").write_text(msh(cells=FAN[:3]))
    text = call("-mesh_file l.msh", program="stvf_mesh").stdout.splitlines()
    assert ["convex", "no"] in [line.split() for line in text] and ["cells", "3"] in [
        line.split() for line in text
    ]
    assert solve("l.msh").log.count("not convex") == 1
    assert "quasi-uniform" in run("-mesh_box 400,2").log
    assert (
        "note" not in solve(f"{SOURCE}/meshes/ball.geo", options="-stvf_steps 1 -mesh_size 0.2").log
    )


@pytest.mark.parametrize("ranks, suffix", [(1, "vtu"), (2, "pvtu")])
def test_a_field_of_an_earlier_run_continues_it(ranks, suffix):
    problem = "-mesh_box 6,5 -mesh_refine 1 -noise_sigma 0 -stvf_epsilon 0.1"
    first = run(f"{problem} -stvf_x0 x+y -stvf_steps 2 -stvf_final_time 0.01", ranks)
    field = f"{first.folder}/fields/t0001.{suffix}"
    second = run(f"{problem} -stvf_x0 {field}:mean -stvf_steps 2 -stvf_final_time 0.01", 3)
    whole = run(f"{problem} -stvf_x0 x+y -stvf_steps 4 -stvf_final_time 0.02")
    np.testing.assert_allclose(
        second.field().by_position("mean"), whole.field().by_position("mean"), atol=1e-7
    )
    assert "not on the run's mesh" in refusal(f"-mesh_box 13,13 -stvf_g {field}:mean")
    assert "not on the run's mesh" in refusal(f"-mesh_box 6,5 -stvf_g {field}:mean")
    assert "only 'mean', 'variance', 'g'" in refusal(f"{problem} -stvf_g {field}:X")
