"""Finding the floor in a range image. Where it should be, a blank is a fault."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inline, kernel
from stitcher_ros.compiled.vec import Vec
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import BLANK

SAMPLED_COLUMNS = 40
LEAST_SHARE = 0.2  # Of those, that must show a floor at one height.
LEAST_RUN, MOST_SLOPE = 0.5, 0.15  # Two returns so many metres apart, and this level, lie on a floor.
SPREAD = 0.25  # Of the floor's depth: how far one column's may differ from the median.


class Rises(NamedTuple):
    """The factors of `rise_of`, for a sensor in some attitude."""

    rows: Array  # (2, rows): the cosine and the sine of each row's elevation.
    columns: Array  # (2, columns): the same of each column's azimuth.
    up: Vec  # The world's, in the view's frame.


@inline
def rise_of(rises: Rises, row: int, column: int) -> float:
    """The sine of a cell's elevation in the world."""
    level = rises.up.x * rises.columns[0, column] + rises.up.y * rises.columns[1, column]
    return rises.rows[0, row] * level + rises.rows[1, row] * rises.up.z


def floor_depth(ranges: Array, rises: Rises, min_range: float) -> float | None:
    """How far the floor is below the sensor, if the image shows one."""
    depths = np.zeros(min(SAMPLED_COLUMNS, ranges.shape[1]))
    _level_depths(ranges, rises, min_range, depths)
    found = sorted(filter(None, depths.tolist()))
    middle = found[len(found) // 2] if found else 0.0
    agree = sum(abs(depth - middle) <= SPREAD * middle for depth in found)
    return middle if agree >= LEAST_SHARE * len(depths) else None


@direct
@kernel
def _level_depths(ranges: Array, rises: Rises, min_range: float, depths: Array) -> None:
    """For some columns, write the depth of the lowest level stretch."""
    rows, columns = ranges.shape
    for index in range(len(depths)):
        column, last_run, last_depth = (2 * index + 1) * columns // (2 * len(depths)), -1.0, 0.0
        upright = rise_of(rises, 0, column) < rise_of(rises, -1, column)
        for count in range(rows):
            cell = count if upright else rows - 1 - count, column
            rise = rise_of(rises, cell[0], column)
            if rise < 0 and min_range <= ranges[cell] < BLANK:
                depth, run = (
                    -rise * ranges[cell],
                    ranges[cell] * math.sqrt(max(1 - rise**2, 0)),
                )
                if last_run >= 0 and run - last_run < LEAST_RUN:
                    continue
                if last_run >= 0 and abs(depth - last_depth) <= MOST_SLOPE * (run - last_run):
                    depths[index] = max(depths[index], last_depth)
                last_run, last_depth = run, depth
