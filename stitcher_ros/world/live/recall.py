"""Giving the fine window back the obstacles that it left behind, from the coarse memory."""

from collections.abc import Iterator

import numpy as np

from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import SIDE, VOXELS, unpacked
from stitcher_ros.world.live.bricks import BLOCKED, OCCUPIED, Bricks, in_metres, in_voxels

_EIGHTHS = np.indices((2, 2, 2)).reshape(3, -1).T / 2 + 0.25  # From a voxel's corner, by bit.


def recalled(coarse: Bricks, before: Bricks, after: Bricks) -> Iterator[Array]:
    """The returns (n, 3) that the coarse memory holds in each slab that a window has gained by a move.

    Those beside what it already has, as from a prior, are left out: they are coarser, and would narrow gaps.
    """
    for axis in range(3):
        if after.low[axis] == before.low[axis]:
            continue
        low, high = np.array(after.low), np.array(after.high)
        if after.low[axis] > before.low[axis]:
            low[axis] = max(low[axis], before.high[axis])
        else:
            high[axis] = min(high[axis], before.low[axis])
        points = _returns_in(coarse, in_metres(after, SIDE * low), in_metres(after, SIDE * high))
        places, voxels = np.divmod(np.floor(in_voxels(after, points)).astype(int), SIDE)
        blocked = after.words[BLOCKED, _slots(after, places)] >> voxels @ (SIDE * SIDE, SIDE, 1) & 1
        yield points[blocked == 0]


def _slots(bricks: Bricks, places: Array) -> Array:
    return (places & bricks.wrap) @ np.array([bricks.strides[0], 1, bricks.strides[1]])


def _returns_in(bricks: Bricks, low: Array, high: Array) -> Array:
    """The returns in a box, each to an eighth of a voxel."""
    first = np.maximum(in_voxels(bricks, low) // SIDE, bricks.low).astype(int)
    end = np.minimum(in_voxels(bricks, high) // SIDE + 1, bricks.high).astype(int)
    places = np.indices((end - first).clip(0).tolist()).reshape(3, -1).T + first
    slots = _slots(bricks, places)
    some = np.flatnonzero(words := bricks.words[OCCUPIED, slots])
    brick, bit = np.nonzero(unpacked(words[some]))
    brick = some[brick]
    eighths = np.unpackbits(bricks.octants[slots[brick], bit][:, None], axis=1, bitorder="little")
    voxel, eighth = np.nonzero(eighths)
    points = in_metres(bricks, (SIDE * places[brick] + VOXELS[bit])[voxel] + _EIGHTHS[eighth])
    return points[((low <= points) & (points < high)).all(axis=1)]
