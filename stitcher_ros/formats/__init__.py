"""Map files. Each reader returns the whole map or raises a PlanningError that names the cause."""

import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stitcher_ros.formats.las import read_las
from stitcher_ros.formats.meshes.obj import read_obj
from stitcher_ros.formats.meshes.ply import read_ply
from stitcher_ros.formats.meshes.stl import read_stl
from stitcher_ros.formats.npy import read_npy
from stitcher_ros.formats.octomap import read_octomap
from stitcher_ros.formats.pcd import read_pcd
from stitcher_ros.formats.records import finite_points
from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.surface import sample_surface
from stitcher_ros.formats.tables.table import read_table
from stitcher_ros.values.errors import invalid_input

DEFAULT_SPACING = 0.1  # Metres.

_TABLE_SUFFIXES = (".xyz", ".txt", ".csv", ".tsv", ".asc", ".pts", ".xyzn", ".xyzrgb")
_READERS: dict[str, Callable[[Path, float], np.ndarray]] = {
    ".pcd": lambda path, _: read_pcd(path),
    ".ply": lambda path, spacing: sample_surface(read_ply(path), spacing, path),
    ".stl": lambda path, spacing: sample_surface(read_stl(path), spacing, path),
    ".obj": lambda path, spacing: sample_surface(read_obj(path), spacing, path),
    ".bt": read_octomap,
    ".npy": lambda path, _: read_npy(path),
    **dict.fromkeys((".las", ".laz"), lambda path, _: read_las(path)),
    **dict.fromkeys(_TABLE_SUFFIXES, lambda path, _: read_table(path)),
}


def read_points(path: str | os.PathLike[str], spacing: float = DEFAULT_SPACING) -> np.ndarray:
    """The finite points of a map file, as (n, 3) float64 with n > 0.

    Meshes and large OctoMap leaves become points at most `spacing` metres apart. Clouds are left as they are.
    """
    if not 0 < spacing < math.inf:
        raise invalid_input(f"The spacing is {spacing} m, but it must be positive and finite.")
    # Values that overflow or are NaN are dropped or refused below, so NumPy need not warn of them.
    with checked_file(path) as file, np.errstate(all="ignore"):
        if not file.stat().st_size:
            raise invalid_input(f"{file} is empty: it has 0 bytes.")
        reader = _READERS.get(file.suffix.lower())
        if reader is None:
            raise invalid_input(f"{file} is not a kind of map that we read. Use {', '.join(_READERS)}.")
        return finite_points(reader(file, spacing), str(file))
