"""The update schedule: which bricks a scan is swept through.

Those beside the sensor, and those along the flight, are swept by every scan. Further out, slices of the
map take turns, so that a scan costs little however far it reaches.
"""

import math

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import Vec, load
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, SIDE
from stitcher_ros.world.live.bricks import KNOWN, OCCUPIED, Bricks, bricks_over, slot_of

# Out to each radius in voxels, a slice is swept by one scan in so many.
RADII, PERIODS = (22.0, 56.0, 104.0, 208.0), (1, 4, 16, 48)
EVERY_SLICE, FIRST_RADIUS = -1, 88.0  # A sensor's first scan sweeps every slice, out to this radius.
FIRST_CAPACITY = 32_768  # Bricks.
SHUFFLE = 5  # It shares no factor with the turns, and spreads each scan's slices over the map.


def bricks_due(bricks: Bricks, origin: Vec, reach: float, turn: int) -> Array:
    """The bricks (n, 3) within reach that are not yet known to be empty, and whose turn it is."""
    count, places = FIRST_CAPACITY, np.empty((0, 3), np.int64)
    while count > len(places):
        places = np.empty((count, 3), np.int64)
        count = _due(bricks, origin, reach, turn, places)
    return places[:count]


def bricks_along(bricks: Bricks, track: Array, reach: float) -> Array:
    """The bricks (n, 3) that are partly unseen, in the cubes round some positions in voxels."""
    count, places = FIRST_CAPACITY, np.empty((0, 3), np.int64)
    while count > len(places):
        places = np.empty((count, 3), np.int64)
        count = _along(bricks, track, reach, places)
    return places[:count]


@inner
def _add(places: Array, count: int, i: int, j: int, k: int, wanted: bool) -> int:
    """With no branch on `wanted`, which cannot be foreseen."""
    if count < len(places):
        places[count, 0], places[count, 1], places[count, 2] = i, j, k
    return count + wanted


@direct
@kernel
def _due(bricks: Bricks, origin: Vec, reach: float, turn: int, places: Array) -> int:
    words, reach, count = bricks.words, min(reach, RADII[-1]), 0
    first, end = bricks_over(bricks, origin - Vec(reach, reach, reach), origin + Vec(reach, reach, reach))
    for i in range(first[0], end[0]):
        radius = min(FIRST_RADIUS, reach) if turn == EVERY_SLICE else 0.0
        for ring in range(len(RADII)):
            if turn != EVERY_SLICE and (SHUFFLE * i + turn) % PERIODS[ring] == 0:
                radius = min(RADII[ring], reach)
        for k in range(first[2], end[2]):
            half2 = radius**2 - (SIDE * (i + 0.5) - origin.x) ** 2 - (SIDE * (k + 0.5) - origin.z) ** 2
            if half2 > 0.0:
                low, high = (
                    math.floor(origin.y - math.sqrt(half2)) >> 2,
                    math.floor(origin.y + math.sqrt(half2)) >> 2,
                )
                for j in range(max(low, first[1]), min(high + 1, end[1])):
                    slot = slot_of(bricks, i, j, k)
                    count = _add(places, count, i, j, k, ~words[KNOWN, slot] | words[OCCUPIED, slot] != 0)
    return count


@direct
@kernel
def _along(bricks: Bricks, track: Array, reach: float, places: Array) -> int:
    half, count, (low, high) = Vec(reach, reach, reach), 0, ((0, 0, 0), (0, 0, 0))
    for index in range(len(track)):
        first, end = bricks_over(bricks, load(track, index, 0) - half, load(track, index, 0) + half)
        for k in range(first[2], end[2]):
            for i in range(first[0], end[0]):
                row_done = low[0] <= i < high[0] and low[2] <= k < high[2]
                for j in range(first[1], end[1]):
                    if not (row_done and low[1] <= j < high[1]):
                        count = _add(
                            places, count, i, j, k, bricks.words[KNOWN, slot_of(bricks, i, j, k)] != ALL
                        )
        low, high = first, end
    return count
