"""The layers, the manual and the installation."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness import BUILD, LACKS_A_HELPER, SOURCE, call

LAYERS = re.search(r"set\(layers ([^)]*)", (SOURCE / "src/CMakeLists.txt").read_text())[1].split()


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_includes_only_those_before_it(layer):
    text = "".join(file.read_text() for file in (SOURCE / "src" / layer).rglob("*pp"))
    included = set(re.findall(r'#include "(\w+)/', text))
    assert layer in included and included <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_manual_lists_the_folders_in_their_order():
    listed = re.findall(r"^\| `(\w+)/` \|", (SOURCE / "docs/architecture.md").read_text(), re.M)
    assert listed == LAYERS
    assert set(LAYERS) == {folder.name for folder in (SOURCE / "src").iterdir() if folder.is_dir()}


def test_the_manual_lists_every_option_with_its_default():
    helped = {}
    for program in ("stvf_mc", "stvf_study", "stvf_mesh", "stvf_denoise"):
        for entry in re.split(r"\n  -", call("-help", program=program).stdout)[1:]:
            default = re.search(r" \[(\S+)\]$", entry.split("\n\n")[0].rstrip())
            helped[entry.split()[0]] = default[1] if default else None
    manual = (SOURCE / "docs/options.md").read_text().split("## PETSc")[0]
    rows = re.findall(r"^\| `-(\w+)[^`]*` \| (?:`(\S+)`)?", manual, re.M)
    assert {name: default or None for name, default in rows} == helped


def anchors_of(page):
    """Returns the anchors that GitHub gives to the headings of a page."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_manual_lead_somewhere():
    links = [
        (page.parent / file if file else page, anchor)
        for page in [*SOURCE.glob("*.md"), *(SOURCE / "docs").glob("*.md")]
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text())
    ]
    assert len(links) > 10
    assert [target for target, _ in links if not target.exists()] == []
    assert [(page, name) for page, name in links if name and name not in anchors_of(page)] == []


def test_an_installation_runs_from_anywhere():
    subprocess.run(["cmake", "--install", BUILD, "--prefix", Path("first").resolve()], check=True)
    shutil.move("first", "moved prefix")
    example = "sobol.opts" if LACKS_A_HELPER else "run.opts"  # The second needs Gmsh.
    options = ["-options_file", f"moved prefix/share/stvf/examples/{example}"]
    options += ["-mc_samples", "16", "-stvf_steps", "4"]
    subprocess.run(["moved prefix/bin/stvf_mc", *options], check=True)
    subprocess.run(["moved prefix/bin/stvf_report", "stvf_out"], check=True)
    assert Path("stvf_out/report.html").exists()
    script = "import stvf; assert stvf.denoise([0.0, 1.0], 9).round(2).tolist() == [0.5, 0.5]"
    environment = os.environ | {"PYTHONPATH": "moved prefix/lib/python3/dist-packages"}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)
