"""Reads an output folder."""

import csv
import json
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from typing import Any, Callable, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Table = dict[str, Array]
Content = TypeVar("Content")


class BadResults(Exception):
    """A file is missing or damaged."""


def parse_table(text: str) -> Table:
    names, *rows = csv.reader(text.splitlines())
    values = np.array([[float(cell or "nan") for cell in row] for row in rows])
    return dict(zip(names, values.reshape(len(rows), len(names)).T))


def column(entries: list[dict[str, Any]], key: str) -> Array:
    """One number from each entry of a JSON list; null becomes NaN."""
    return np.array([entry[key] for entry in entries], dtype=float)


class Results:
    def __init__(self, folder: Path) -> None:
        if folder.is_file():
            raise BadResults(f"{folder} is a file; name the output folder of a run")
        self.folder = folder
        self.summary: dict[str, Any] = self.read("summary.json", json.loads)
        if not isinstance(self.summary, dict) or self.summary.get("format") != 1:
            raise BadResults(f"{folder / 'summary.json'}: it is not a summary of format 1")
        self.options: dict[str, Any] = self.summary["options"]
        self.is_study = "study" in self.summary

    def read(self, name: str, parse: Callable[[str], Content]) -> Content:
        file = self.folder / name
        try:
            return parse(file.read_text(encoding="utf-8", errors="replace"))
        except OSError as error:
            raise BadResults(f"{file}: {error.strerror}") from error
        except (ValueError, ElementTree.ParseError) as error:
            raise BadResults(f"{file}: it is damaged: {error}") from error

    def table(self, name: str) -> Table:
        return self.read(name, parse_table)

    def snapshots(self, index: str) -> list[tuple[float, Path]]:
        """The times and files that a .pvd lists."""
        folder = (self.folder / index).parent

        def parse(text: str) -> list[tuple[float, Path]]:
            entries = ElementTree.fromstring(text).iter("DataSet")
            return [(float(e.attrib["timestep"]), folder / e.attrib["file"]) for e in entries]

        return self.read(index, parse)

    def kept_paths(self) -> list[int]:
        stems = [file.stem for file in (self.folder / "paths").glob("*.pvd")]
        return sorted(int(stem) for stem in stems if stem.isdigit())
