"""The figures of fields: curves in 1D, maps in 2D and slices in 3D."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from matplotlib.figure import Figure
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkObject
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

from stvf.results import Array, BadResults, Results
from stvf.report.style import WIDTH, panels

MOST_TIMES = 5
MOST_PATHS = 4
PIXELS = 512
IMAGE_TYPES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pgm", ".vti")


@dataclass
class View:
    """The point arrays of a snapshot, along the interval or on a grid in a plane."""

    title: str
    arrays: dict[str, Array]
    extent: list[float]


def read_grid(file: Path) -> Any:
    vtkObject.GlobalWarningDisplayOff()
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(bytes(file))
    reader.Update()
    grid = reader.GetOutput()
    if grid is None or grid.GetNumberOfCells() == 0:
        raise BadResults(f"{file}: it is missing or damaged")
    return grid


def arrays_of(data: Any) -> dict[str, Array]:
    points = data.GetPointData()
    names = [points.GetArrayName(k) for k in range(points.GetNumberOfArrays())]
    arrays = {name: vtk_to_numpy(points.GetArray(name)).astype(float) for name in names}
    if "variance" in arrays:
        arrays["standard deviation"] = np.sqrt(np.maximum(arrays["variance"], 0))
    return arrays


def curve(grid: Any, title: str) -> View:
    x = vtk_to_numpy(grid.GetPoints().GetData())[:, 0]
    order = np.argsort(x)
    return View(
        title, {name: values[order] for name, values in (arrays_of(grid) | {"x": x}).items()}, []
    )


def section(grid: Any, title: str, normal: int = 2) -> View:
    """Through the middle of the bounding box, at right angles to an axis."""
    lower, upper = np.reshape(grid.GetBounds(), (3, 2)).T.copy()
    lower[normal] = upper[normal] = (lower[normal] + upper[normal]) / 2
    sides = upper - lower
    counts = np.maximum(np.rint(PIXELS * sides / sides.max()), 32).astype(int)
    counts[normal] = 1
    spacing = np.where(sides > 0, sides / counts, sides.max())
    plane = vtkImageData()
    plane.SetDimensions(*counts)
    plane.SetSpacing(*spacing)
    plane.SetOrigin(*(lower + sides / counts / 2))
    probe = vtkProbeFilter()
    probe.SetInputData(plane)
    probe.SetSourceData(grid)
    probe.Update()

    across, up = (axis for axis in range(3) if axis != normal)
    arrays = arrays_of(probe.GetOutput())
    is_inside = arrays.pop("vtkValidPointMask") != 0
    maps = {
        name: np.where(is_inside, values, np.nan).reshape(counts[up], counts[across])
        for name, values in arrays.items()
    }
    return View(title, maps, [lower[across], upper[across], lower[up], upper[up]])


def views_of(results: Results, index: str) -> list[View]:
    snapshots = results.snapshots(index)
    shown = np.unique(np.linspace(0, len(snapshots) - 1, MOST_TIMES).round().astype(int))
    view: Callable[[Any, str], View] = section
    if results.summary["mesh"]["dim"] == 1:
        view = curve
    return [view(read_grid(snapshots[k][1]), f"t = {snapshots[k][0]:.4g}") for k in shown]


@dataclass
class Row:
    """One array through several views, on one scale."""

    label: str
    views: list[View]
    array: str
    colours: str = "viridis"


def curves(rows: list[Row]) -> Any:
    figure, all_axes = panels(
        len(rows), across=min(len(rows), 3 if len(rows) != 4 else 2), height=2.8
    )
    for axes, row in zip(all_axes, rows):
        for view in row.views:
            axes.plot(view.arrays["x"], view.arrays[row.array], label=view.title)
        axes.set(title=row.label, xlabel="x")
    all_axes[0].legend()
    return figure


def maps(rows: list[Row]) -> Any:
    across = max(len(row.views) for row in rows)
    left, right, bottom, top = rows[0].views[0].extent
    shape = float(np.clip((top - bottom) / (right - left), 0.3, 1.5))
    side = min((WIDTH - 1.2) / across, 4.0)
    figure = Figure(
        figsize=(side * across + 1.2, (side * shape + 0.3) * len(rows)), layout="constrained"
    )
    for row, line in zip(rows, figure.subplots(len(rows), across, squeeze=False)):
        values = np.concatenate([view.arrays[row.array].ravel() for view in row.views])
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        for axes in line:
            axes.set(xticks=[], yticks=[], frame_on=False)
        for axes, view in zip(line, row.views):
            image = axes.imshow(
                view.arrays[row.array],
                row.colours,
                origin="lower",
                extent=view.extent,
                vmin=values.min(),
                vmax=values.max(),
                aspect="auto",
            )
            left, right, bottom, top = view.extent
            axes.set_box_aspect(np.clip((top - bottom) / (right - left), 0.1, 10))
            axes.set_title(view.title)
        line[0].set_ylabel(row.label)
        figure.colorbar(image, ax=line, shrink=0.85, aspect=14, pad=0.015)
    return figure


def drawn(results: Results, rows: list[Row]) -> Any:
    return curves(rows) if results.summary["mesh"]["dim"] == 1 else maps(rows)


def colours_of_x(results: Results) -> str:
    data = [results.options[name].lower() for name in ("stvf_g", "stvf_x0")]
    return "gray" if any(text.endswith(IMAGE_TYPES) for text in data) else "viridis"


def statistics_rows(results: Results, views: list[View]) -> list[Row]:
    is_single = results.summary["samples"] == 1
    rows = [Row("X" if is_single else "mean", views, "mean", colours_of_x(results))]
    if not is_single:
        rows.append(Row("standard deviation", views, "standard deviation", "magma"))
    if "probability" in views[0].arrays:
        rows.append(
            Row(f"P(X > {results.options['output_threshold']:g})", views, "probability", "cividis")
        )
    return rows


def statistics(results: Results) -> Any:
    return drawn(results, statistics_rows(results, views_of(results, "fields.pvd")))


def final_slices(results: Results) -> Any:
    grid = read_grid(results.snapshots("fields.pvd")[-1][1])
    views = [section(grid, f"at T, across {'xyz'[normal]}", normal) for normal in range(3)]
    return maps(statistics_rows(results, views))


def kept_paths(results: Results) -> Any:
    rows = [
        Row(f"sample {k}", views_of(results, f"paths/{k}.pvd"), "X", colours_of_x(results))
        for k in results.kept_paths()[:MOST_PATHS]
    ]
    return drawn(results, rows)
