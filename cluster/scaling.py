#!/usr/bin/python3
"""Runs or submits a sweep over ranks and group sizes, and turns it into a table and a plot.

    scaling.py run    FOLDER --ranks 1,2,4 --samples 256 -- -options_file run.opts
    scaling.py run    FOLDER --ranks 1,2,4 -- -options_file run.opts -mc_tol 1e-3
    scaling.py submit FOLDER --ranks 32,64 --group-sizes 1,4 --kind weak --samples 16 -- ...
    scaling.py submit FOLDER --ranks 1,4,16 --kind mesh --samples 8 -- -mesh_box 256,256 ...
    scaling.py table  FOLDER
"""

import argparse
import os
import shutil
import sys
from pathlib import Path

from scaling_study import refuse
from scaling_study.sweep import CLUSTER, Request, sweep
from scaling_study.table import tabulate


def find_solver() -> str:
    places = [CLUSTER / "../build/bin", CLUSTER / "../../../bin", os.environ.get("PATH", "")]
    return shutil.which("stvf_mc", path=os.pathsep.join(map(str, places))) or "stvf_mc"


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        refuse(f"{text!r} is not a positive whole number")
    return int(text)


def group_sizes(text: str) -> list[str]:
    names = text.split(",")
    for name in names:
        if name not in ("all", "auto") and not (name.isdecimal() and int(name) > 0):
            refuse(f"{name!r} is no group size; give a positive whole number, all or auto")
    return names


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", choices=["run", "submit", "table"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ranks", type=lambda text: [positive(n) for n in text.split(",")])
    parser.add_argument(
        "--samples",
        type=positive,
        help="in all (strong, mesh), or for each rank (weak); with -mc_tol, an optional limit",
    )
    parser.add_argument(
        "--kind",
        choices=["strong", "weak", "mesh"],
        default="strong",
        help="what grows with the ranks: nothing (strong), the samples (weak) or the mesh",
    )
    parser.add_argument(
        "--group-sizes",
        type=group_sizes,
        help="numbers, 'all' for a single group, or 'auto' to let stvf choose; by default 1, or"
        " auto without --samples",
    )
    parser.add_argument(
        "--dim", type=int, choices=[1, 2, 3], help="of a mesh file, to save loading it here"
    )
    parser.add_argument("--launcher", default="mpirun")
    parser.add_argument("--solver", default=find_solver())
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    arguments = vars(parser.parse_args(sys.argv[1:split]))
    action = arguments.pop("action")
    if action != "table":
        if not arguments["ranks"]:
            refuse("a sweep needs --ranks, such as --ranks 1,2,4")
        sweep(Request(submits=action == "submit", options=sys.argv[split + 1 :], **arguments))
    if action != "submit":
        tabulate(arguments["folder"])


if __name__ == "__main__":
    main()
