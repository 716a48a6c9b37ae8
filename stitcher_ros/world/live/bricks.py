"""The live map's store: a window of bricks that wraps round, so that it moves with no copying.

Kernels measure in voxels from the origin. Voxel (x, y, z) runs from there to (x + 1, y + 1, z + 1).
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inline, inner
from stitcher_ros.compiled.vec import Vec
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import Triple, between
from stitcher_ros.world.live.octants import Octants

# The layers, each a bit a voxel.
KNOWN = 0  # A scan saw through the voxel's centre, or had a return in it.
OCCUPIED = 1
FADING = 2  # Occupied, and seen through once since its last return.
BLOCKED = 3  # Its centre is too near a return for a route.
UNCONFIRMED = 4  # Occupied only by a prior, or by returns that were lone or far off.
LAYERS = 5
# The layers of a mask, which a search lays over the map. The map's own is empty.
MASKED = 0  # The skin of the unseen space that a route keeps out of.
AVOIDED = 1  # Too near that for a route.
MASK_LAYERS = 2


class Bricks(NamedTuple):
    """Bricks from `low` up to but not including `high` are held."""

    origin: Vec  # In the world.
    resolution: float
    low: Triple
    high: Triple
    wrap: Triple  # One less than the window's size, which is a power of two.
    strides: tuple[int, int]  # Along x and z.
    first: Triple  # The voxels whose centres are in the bounds and the window run from this to `last`.
    last: Triple
    words: Array  # (LAYERS, slots)
    octants: Octants
    mask: Array  # (MASK_LAYERS, slots)


@inline
def slot_of(bricks: Bricks, i: int, j: int, k: int) -> int:
    (x, y, z), (along_x, along_z) = bricks.wrap, bricks.strides
    return np.uint64((i & x) * along_x + (j & y) + (k & z) * along_z)  # type: ignore[return-value]


@inline
def holds(bricks: Bricks, i: int, j: int, k: int) -> bool:
    low, high = bricks.low, bricks.high
    return (low[0] <= i) & (i < high[0]) & (low[1] <= j) & (j < high[1]) & (low[2] <= k) & (k < high[2])


@inline
def passable(bricks: Bricks, brick: Triple) -> int:
    """The voxels of a brick that a route may pass through."""
    (i, j, k), first, last = brick, bricks.first, bricks.last
    inside = between(0, i, first[0], last[0]) & between(1, j, first[1], last[1])
    inside &= between(2, k, first[2], last[2])
    slot = slot_of(bricks, i, j, k)
    return inside & ~(bricks.words[BLOCKED, slot] | bricks.mask[AVOIDED, slot])


@inline
def octant_offset(octant: int) -> Vec:
    """From the centre of a voxel to that of one of its eighths."""
    return Vec(0.5 * (octant >> 2) - 0.25, 0.5 * (octant >> 1 & 1) - 0.25, 0.5 * (octant & 1) - 0.25)


@inner
def voxel_at(position: Vec) -> Triple:
    return math.floor(position.x), math.floor(position.y), math.floor(position.z)


@inner
def bricks_over(bricks: Bricks, low: Vec, high: Vec) -> tuple[Triple, Triple]:
    """The held bricks that a box touches: the first, and one past the last."""
    (x0, y0, z0), (x1, y1, z1), least, most = voxel_at(low), voxel_at(high), bricks.low, bricks.high
    first = max(x0 >> 2, least[0]), max(y0 >> 2, least[1]), max(z0 >> 2, least[2])
    return first, (min((x1 >> 2) + 1, most[0]), min((y1 >> 2) + 1, most[1]), min((z1 >> 2) + 1, most[2]))


def in_voxels(bricks: Bricks, positions: Array) -> Array:
    return (positions - bricks.origin) / bricks.resolution


def vec_in_voxels(bricks: Bricks, position: Array) -> Vec:
    """As `in_voxels`, for one position that a kernel is to take."""
    (x, y, z), origin, size = position.tolist(), bricks.origin, bricks.resolution
    return Vec((x - origin.x) / size, (y - origin.y) / size, (z - origin.z) / size)


def in_metres(bricks: Bricks, positions: Array) -> Array:
    return positions * bricks.resolution + bricks.origin
