"""Map files. Each reader returns the whole map or raises a PlanningError that names the cause."""

import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stitcher_ros.errors import invalid_input
from stitcher_ros.world.files.pcd import read_pcd
from stitcher_ros.world.files.source import checked_file
from stitcher_ros.world.records import finite_points

DEFAULT_SPACING = 0.1  # Metres.

_READERS: dict[str, Callable[[Path, float], np.ndarray]] = {
    ".pcd": lambda path, _: read_pcd(path),
}


def read_points(path: str | os.PathLike[str], spacing: float = DEFAULT_SPACING) -> np.ndarray:
    """The finite points of a map file, as (n, 3) float64 with n > 0.

    Meshes and large OctoMap leaves become points at most `spacing` metres apart. Clouds are left as they are.
    """
    if not 0 < spacing < math.inf:
        raise invalid_input(f"The spacing is {spacing} m, but it must be positive and finite.")
    with checked_file(path) as file:
        reader = _READERS.get(file.suffix.lower())
        if reader is None:
            raise invalid_input(f"{file} is not a kind of map that we read. Use {', '.join(_READERS)}.")
        return finite_points(reader(file, spacing), str(file))
