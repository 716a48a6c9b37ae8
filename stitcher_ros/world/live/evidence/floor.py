"""Finding the floor in a range image. Where it should be, a blank is a fault."""

import math

import numpy as np

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import BLANK

SAMPLED_COLUMNS = 40
LEAST_SHARE = 0.2  # Of those, that must show a floor at one height.
LEAST_RUN, MOST_SLOPE = 0.5, 0.15  # Two returns so many metres apart, and this level, lie on a floor.
SPREAD = 0.25  # Of the floor's depth: how far one column's may differ from the median.


def floor_depth(ranges: Array, rises: Array, min_range: float) -> float | None:
    """How far the floor is below the sensor, given the sine of each cell's elevation in the world."""
    depths = np.zeros(min(SAMPLED_COLUMNS, ranges.shape[1]))
    _level_depths(ranges, rises, min_range, depths)
    found = sorted(filter(None, depths.tolist()))
    middle = found[len(found) // 2] if found else 0.0
    agree = sum(abs(depth - middle) <= SPREAD * middle for depth in found)
    return middle if agree >= LEAST_SHARE * len(depths) else None


@kernel
def _level_depths(ranges: Array, rises: Array, min_range: float, depths: Array) -> None:
    """For some columns, write the depth of the lowest level stretch."""
    rows, columns = ranges.shape
    for index in range(len(depths)):
        column, last_run, last_depth = (2 * index + 1) * columns // (2 * len(depths)), -1.0, 0.0
        upright = rises[0, column] < rises[-1, column]
        for count in range(rows):
            cell = count if upright else rows - 1 - count, column
            if rises[cell] < 0 and min_range <= ranges[cell] < BLANK:
                depth, run = (
                    -rises[cell] * ranges[cell],
                    ranges[cell] * math.sqrt(max(1 - rises[cell] ** 2, 0)),
                )
                if last_run >= 0 and run - last_run < LEAST_RUN:
                    continue
                if last_run >= 0 and abs(depth - last_depth) <= MOST_SLOPE * (run - last_run):
                    depths[index] = max(depths[index], last_depth)
                last_run, last_depth = run, depth
