"""Map files. Each reader returns the whole map or raises a PlanningError that names the cause."""

import os
import warnings
from typing import Any

import numpy as np

from stitcher_ros.formats.kinds import check_choices, kind_of, map_file
from stitcher_ros.formats.reading import DEFAULT_SPACING, Reading, within_memory
from stitcher_ros.formats.source import checked_file
from stitcher_ros.values.errors import invalid_input

__all__ = ["DEFAULT_SPACING", "read_points"]


def read_points(path: str | os.PathLike[str], spacing: float = DEFAULT_SPACING, **choices: Any) -> np.ndarray:
    """The finite points of a map file, as (n, 3) float64. Only a `box` can leave none.

    Surfaces and solids become points at most `spacing` metres apart. Clouds are left as they are.
    The choices are those of `Reading`.
    """
    reading = Reading(spacing, **choices)
    # Values that overflow or are NaN are dropped or refused by the readers, so NumPy need not warn of them.
    with checked_file(map_file(path)) as file, np.errstate(all="ignore"):
        if not file.stat().st_size:
            raise invalid_input(f"{file} is empty: it has 0 bytes.")
        kind = kind_of(file)
        check_choices(reading, kind.choices, str(file))
        with within_memory(str(file)):
            points = kind.read(file, reading)
    if not len(points):
        warnings.warn(f"{file} has nothing near the bounds, so all the space in them is free.", stacklevel=2)
    return points
