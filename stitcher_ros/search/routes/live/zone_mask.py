"""The voxels of a window that keep-out zones and fences close to a route."""

import numpy as np

from stitcher_ros.compiled.jit import int64, kernel
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import ALL, SIDE, VOXELS, packed
from stitcher_ros.world.live.bricks import Bricks, slot_of
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.proof import ROUTE_MARGIN
from stitcher_ros.world.zones.table import HIGH, LOW, SIGN, SPEED, level_room

_COLUMN_REACH = 2.2  # Voxels from the middle of a brick to that of its furthest column.


def mask_zones(bricks: Bricks, zones: Zones, words: Array) -> None:
    """Set the bit of each voxel whose centre is within a route's margin of forbidden space."""
    layers = np.arange(bricks.low[2], bricks.high[2])[:, None]
    heights = bricks.origin.z + bricks.resolution * (SIDE * layers + VOXELS[:, 2] + 0.5)
    for rule in zones.rules:
        if not rule[0, SPEED]:
            beyond = np.maximum(rule[0, LOW + 2] - heights, heights - rule[0, HIGH + 2])
            by_height = packed(rule[0, SIGN] * beyond < ROUTE_MARGIN).copy()
            _mask_columns(bricks, rule, by_height, words)


@kernel
def _mask_columns(bricks: Bricks, rule: Array, by_height: Array, words: Array) -> None:
    """A keep-out zone closes what is too near both in plan and in height, and a fence what is in either."""
    size, is_fence = bricks.resolution, rule[0, SIGN] < 0
    for i in range(bricks.low[0], bricks.high[0]):
        j = bricks.low[1]
        while j < bricks.high[1]:
            x, y = bricks.origin.x + size * SIDE * i, bricks.origin.y + size * SIDE * j
            spare = (level_room(rule, 0, x + 2 * size, y + 2 * size) - ROUTE_MARGIN) / size
            in_plan, run = ALL if spare < 0.0 else 0, int64(min(abs(spare), 1e6) - _COLUMN_REACH) // SIDE
            if abs(spare) < _COLUMN_REACH:
                in_plan, run = 0, 0
                for column in range(SIDE * SIDE):
                    room = level_room(
                        rule, 0, x + size * ((column >> 2) + 0.5), y + size * ((column & 3) + 0.5)
                    )
                    in_plan |= 15 * int64(room < ROUTE_MARGIN) << SIDE * column
            end = min(j + 1 + run, bricks.high[1])  # Room changes no faster than position does.
            for layer in range(len(by_height)):
                word = in_plan | by_height[layer] if is_fence else in_plan & by_height[layer]
                for other in range(j, end if word else j):
                    words[slot_of(bricks, i, other, bricks.low[2] + layer)] |= word
            j = end
