"""Where the map holds an obstacle that a scan's blanks pass through. Nothing behind it may be freed."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import float32, inner, kernel
from stitcher_ros.compiled.vec import Vec, least
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import bit_of, count_bits
from stitcher_ros.world.live.bricks import (
    BLOCKED,
    OCCUPIED,
    UNCONFIRMED,
    Bricks,
    holds,
    slot_of,
    vec_in_voxels,
    voxel_at,
)
from stitcher_ros.world.live.image import BLANK
from stitcher_ros.world.live.marking import Pose, turned

SPACING = 0.045  # Radians between the rays that are cast, or one cell if that is more.
SHORT_STEP = 0.6  # Voxels.
SPECK = 2  # So few unconfirmed voxels, alone in their brick, cast no shadow.


class Shadows(NamedTuple):
    """Shares of the view."""

    hit: float  # Blank, where the map has an obstacle.
    near: float  # The part of that where the obstacle is near.


class MapView(NamedTuple):
    """A window of the map, from a sensor's pose."""

    bricks: Bricks
    clearance: float  # Voxels.
    rotation: Array  # From the view's frame to the world.
    position: Array

    def cast(
        self, ranges: Array, rays: Array, step: float, span: tuple[float, float], reach: Array
    ) -> Shadows:
        """End each blank's `reach` short of obstacles. `span` is what is near, and how far to look."""
        stride, size = max(round(SPACING / step), 1), self.bricks.resolution
        pose = Pose.of(self.rotation, vec_in_voxels(self.bricks, self.position))
        leap = max(self.clearance - 1.3, SHORT_STEP)
        hit, near = _cast(
            self.bricks, pose, ranges, rays, stride, leap, span[0] / size, span[1] / size, reach
        )
        return Shadows(hit * stride**2 / ranges.size, near * stride**2 / ranges.size)


@direct
@kernel
def _cast(
    bricks: Bricks,
    pose: Pose,
    ranges: Array,
    rays: Array,
    stride: int,
    leap: float,
    near: float,
    far: float,
    reach: Array,
) -> tuple[int, int]:
    """No ray is cast beside a return, where it would graze the voxels of that return's own surface."""
    (rows, columns), hits, nears = ranges.shape, 0, 0
    for row in range(stride // 2, rows, stride):
        low, high = max(row - stride, 0), min(row + stride, rows - 1)
        for column in range(stride // 2, columns, stride):
            right, left = max(column - stride, 0), min(column + stride, columns - 1)
            beside = least(
                least(ranges[low, column], ranges[high, column]), least(ranges[row, right], ranges[row, left])
            )
            if least(beside, ranges[row, column]) < BLANK:
                continue
            ray = Vec(
                np.float64(rays[0, row, column]),
                np.float64(rays[1, row, column]),
                np.float64(rays[2, row, column]),
            )
            along = _march(bricks, pose.shift, turned(pose, ray), leap, far)
            if along < far:
                hits, nears, free = hits + 1, nears + (along < near), float32((along - 1) * bricks.resolution)
                for level in range(max(row - 2 * stride + 1, 0), min(row + 2 * stride, rows)):
                    for other in range(max(column - 2 * stride + 1, 0), min(column + 2 * stride, columns)):
                        reach[level, other] = least(reach[level, other], free)
    return hits, nears


@inner
def _march(bricks: Bricks, origin: Vec, ray: Vec, leap: float, far: float) -> float:
    """How many voxels a ray runs before an obstacle. It leaps through what is not blocked."""
    along = 1.0
    while along < far:
        x, y, z = voxel_at(origin + along * ray)
        if not holds(bricks, x >> 2, y >> 2, z >> 2):
            along += leap
            continue
        slot, bit = slot_of(bricks, x >> 2, y >> 2, z >> 2), 1 << bit_of(x, y, z)
        if not bricks.words[BLOCKED, slot] & bit:
            along += leap
            continue
        solid = bricks.words[OCCUPIED, slot]
        if solid & bit and (count_bits(solid) > SPECK or not bricks.words[UNCONFIRMED, slot] & bit):
            break
        along += SHORT_STEP
    return along
