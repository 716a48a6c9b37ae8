"""The update schedule: which bricks a scan is swept through.

Those beside the sensor, and those along the flight, are swept by every scan. Further out, slices of the
map take turns, so that a scan costs little however far it reaches.
"""

import math
from collections.abc import Callable

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel, uint64
from stitcher_ros.compiled.memory import prefetch
from stitcher_ros.compiled.vec import Vec, load
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, SIDE
from stitcher_ros.world.live.bricks import KNOWN, OCCUPIED, Bricks, bricks_over, slot_of

# Out to each radius in voxels, a slice is swept by one scan in so many.
RADII, PERIODS = (22.0, 56.0, 104.0, 208.0), (1, 4, 16, 48)
EVERY_SLICE, FIRST_RADIUS = -1, 88.0  # A sensor's first scan sweeps every slice, out to this radius.
FIRST_CAPACITY = 50_000  # Bricks. It holds the ball of a first scan.
LINE, AHEAD = 8, 2  # Words in a line of the cache, and rows by which fetching them leads the reading.
SHUFFLE = 5  # It shares no factor with the turns, and spreads each scan's slices over the map.


class Schedule:
    """Lists bricks as (n, 3). Each list is written over the last."""

    def __init__(self) -> None:
        self._places = np.full((FIRST_CAPACITY, 3), 0, np.int64)  # Written now, so that no scan waits.

    def due(self, bricks: Bricks, origin: Vec, reach: float, trusted: float, turn: int) -> Array:
        """Those within reach whose turn it is, if occupied, or else partly unseen and within `trusted`."""
        return self._listed(_due, bricks, origin, reach, trusted, turn)

    def along(self, bricks: Bricks, track: Array, reach: float) -> Array:
        """Those that are partly unseen, in the cubes round some positions in voxels."""
        return self._listed(_along, bricks, track, reach)

    def _listed(self, lister: Callable[..., int], *arguments: object) -> Array:
        while (count := lister(*arguments, self._places)) > len(self._places):
            self._places = np.empty((count, 3), np.int64)
        return self._places[:count]


@inner
def _add(places: Array, count: int, i: int, j: int, k: int, wanted: bool) -> int:
    """With no branch on `wanted`, which cannot be foreseen."""
    if count < len(places):
        places[uint64(count), 0], places[uint64(count), 1], places[uint64(count), 2] = i, j, k
    return count + wanted


@direct
@kernel
def _due(bricks: Bricks, origin: Vec, reach: float, trusted: float, turn: int, places: Array) -> int:
    words, reach, count = bricks.words, min(reach, RADII[-1]), 0
    first, end = bricks_over(bricks, origin - Vec(reach, reach, reach), origin + Vec(reach, reach, reach))
    for i in range(first[0], end[0]):
        radius = min(FIRST_RADIUS, reach) if turn == EVERY_SLICE else 0.0
        for ring in range(len(RADII)):
            if turn != EVERY_SLICE and (SHUFFLE * i + turn) % PERIODS[ring] == 0:
                radius = min(RADII[ring], reach)
        for k in range(first[2], end[2]):
            x2, z2 = (SIDE * (i + 0.5) - origin.x) ** 2, (SIDE * (k + 0.5) - origin.z) ** 2
            half2 = radius**2 - x2 - z2
            if half2 > 0.0:
                low = max(math.floor(origin.y - math.sqrt(half2)) >> 2, first[1])
                high = min((math.floor(origin.y + math.sqrt(half2)) >> 2) + 1, end[1])
                for j in range(low, high + LINE - 1, LINE):  # The rows lie too far apart to be foreseen.
                    prefetch(words[KNOWN], slot_of(bricks, i, j, k + AHEAD))
                    prefetch(words[OCCUPIED], slot_of(bricks, i, j, k + AHEAD))
                for j in range(low, high):
                    slot, y2 = slot_of(bricks, i, j, k), (SIDE * (j + 0.5) - origin.y) ** 2
                    is_open = (x2 + y2 + z2 < trusted**2) & (words[KNOWN, slot] != ALL)
                    count = _add(places, count, i, j, k, is_open | (words[OCCUPIED, slot] != 0))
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
