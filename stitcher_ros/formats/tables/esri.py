"""ESRI ASCII grids: a header, and then the height of the ground in each cell, from north to south."""

import re
from itertools import chain, islice
from pathlib import Path

import numpy as np

from stitcher_ros.formats.reading import Box
from stitcher_ros.formats.source import parse_count, truncated
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import open_text, read_text
from stitcher_ros.formats.units import wkt_units
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_HEADER_LINE = re.compile(
    r"\s*(n(?:cols|rows)|[xy]ll(?:corner|cent[er]{2})|cellsize|d[xy]|nodata_value)[\s=:;,]+([^\s;]+)", re.I
)
_USUAL_NO_DATA = "-9999"
_FINEST_CELL = 0.005  # A cell that is smaller, where a longitude and a latitude could be, is in degrees.


def is_esri_grid(head: str) -> bool:
    """Whether a file that begins so is one."""
    return all(re.search(rf"^\s*{key}[\s=:;,]+\d", head, re.I | re.M) for key in ("ncols", "nrows"))


def read_esri_grid(path: Path, box: Box | None) -> Mesh:
    """The surface through the centres of the cells, as far as it is near the box.

    A cell with no data takes the height of the nearest that has some: a hole would let a flight underground.
    """
    header, heights = _read(path)
    try:
        numbers = {
            key.replace("centre", "center"): float(word.replace(",", ".")) for key, word in header.items()
        }
        steps = [numbers["cellsize"] if "cellsize" in numbers else numbers[f"d{axis}"] for axis in "xy"]
        firsts = [
            numbers[f"{axis}llcenter"]
            if f"{axis}llcenter" in numbers
            else numbers[f"{axis}llcorner"] + step / 2
            for axis, step in zip("xy", steps, strict=True)
        ]
    except (KeyError, ValueError) as error:
        raise invalid_input(f"{path} is an ESRI grid whose header lacks a number: {error}.") from None
    if not min(steps) > 0:
        raise invalid_input(f"{path} is an ESRI grid with cells of {min(steps):g} m.")
    across, up = _units(path, min(steps) < _FINEST_CELL and max(map(abs, firsts)) <= 360)
    heights = up * _filled(heights[::-1].T, numbers["nodata_value"], path)
    ticks = [
        across * (first + step * np.arange(n))
        for first, step, n in zip(firsts, steps, heights.shape, strict=True)
    ]
    kept = [np.arange(len(axis)) for axis in ticks]
    if box is not None:
        ends = [np.searchsorted(ticks[axis], (box[0][axis], box[1][axis])) for axis in (0, 1)]
        kept = [cells[max(first - 1, 0) : last + 1] for cells, (first, last) in zip(kept, ends, strict=True)]
    i, j = np.meshgrid(*(cells.repeat(2 if len(cells) == 1 else 1) for cells in kept), indexing="ij")
    vertices = np.column_stack([ticks[0][i.ravel()], ticks[1][j.ravel()], heights[i, j].ravel()])
    node = np.arange(i.size).reshape(i.shape)
    quads = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1)
    return Mesh(vertices, np.full(quads.size // 4, 4), quads.ravel())


def _read(path: Path) -> tuple[dict[str, str], np.ndarray]:
    header, batches, line = {"nodata_value": _USUAL_NO_DATA}, [np.empty(0)], ""
    with open_text(path) as lines:
        for line in lines:
            if entry := _HEADER_LINE.match(line):
                header[entry[1].lower()] = entry[2]
            elif line.strip() and not line.lstrip().startswith("#"):
                break
        else:
            line = ""
        rows, columns = (parse_count(header.get(key, ""), key, path) for key in ("nrows", "ncols"))
        check_point_count(rows * columns, str(path))
        rest = chain([line], lines)
        while text := "".join(islice(rest, 100)):
            try:
                batches.append(np.array(text.replace(",", ".").replace("\x1a", "").split(), float))
            except ValueError as error:
                raise invalid_input(
                    f"{path} is an ESRI grid with a height that is no number: {error}."
                ) from None
    heights = np.concatenate(batches)
    if len(heights) < rows * columns:
        raise truncated(path, f"this ESRI grid has {len(heights):,} of its {rows * columns:,} heights")
    if len(heights) > rows * columns:
        raise invalid_input(
            f"{path} is an ESRI grid of {rows:,} x {columns:,}, but has {len(heights):,} heights."
        )
    return header, heights.reshape(rows, columns)


def _units(path: Path, seems_in_degrees: bool) -> tuple[float, float]:
    """Across and up, in metres. A .prj file beside the grid may give them."""
    projection = path.with_suffix(".prj")
    units = wkt_units(read_text(projection)) if projection.is_file() else (1.0, 1.0)
    if units is None or seems_in_degrees:
        raise invalid_input(
            f"{path} is an ESRI grid in degrees. Project it with `gdalwarp`, to UTM for example."
        )
    return units


def _filled(heights: np.ndarray, no_data: float, path: Path) -> np.ndarray:
    holes = ~np.isfinite(heights) | np.isclose(heights, no_data, rtol=1e-6, atol=0)
    if holes.all():
        raise invalid_input(f"{path} is empty: no cell of this ESRI grid has a height.")
    if not holes.any():
        return heights
    from scipy.ndimage import distance_transform_edt

    return heights[tuple(distance_transform_edt(holes, return_distances=False, return_indices=True))]
