"""A brick of 4 × 4 × 4 voxels as one word. Voxel (x, y, z) is bit 16x + 4y + z."""

import numpy as np

from stitcher_ros.compiled.jit import inline, inner
from stitcher_ros.compiled.vec import Vec
from stitcher_ros.compiled.words import count_bits as count_bits
from stitcher_ros.compiled.words import lowest_bit as lowest_bit
from stitcher_ros.values.state import Array

SIDE = 4
ALL = -1  # Words are signed.
VOXELS = np.indices((SIDE,) * 3).reshape(3, -1).T  # (64, 3), by bit.
FACES = 6  # Face 2a looks up axis a, and face 2a + 1 down it.

Triple = tuple[int, int, int]


def packed(flags: Array) -> Array:
    """Words from flags whose last axis has 64 entries."""
    return np.ascontiguousarray(np.packbits(flags, axis=-1, bitorder="little")).view("<i8")[..., 0]


def unpacked(words: Array) -> Array:
    """The flags (n, 64) of some words."""
    return np.unpackbits(words.view(np.uint8), bitorder="little").view(bool).reshape(-1, len(VOXELS))


# [axis, n]: the voxels that are less than n along the axis.
_BELOW = packed(VOXELS.T[:, None] < np.arange(SIDE + 1)[:, None]).copy()
_X0, _Y0, _Z0 = _BELOW[:, 1].tolist()
_X3, _Y3, _Z3 = (~_BELOW[:, SIDE - 1]).tolist()


@inline
def bit_of(x: int, y: int, z: int) -> int:
    """The bit of a voxel in whichever brick holds it."""
    return (x & 3) << 4 | (y & 3) << 2 | z & 3


@inline
def middle_of(i: int, j: int, k: int, bit: int) -> Vec:
    """The centre of one of a brick's voxels."""
    return Vec(SIDE * i + (bit >> 4) + 0.5, SIDE * j + (bit >> 2 & 3) + 0.5, SIDE * k + (bit & 3) + 0.5)


@inline
def between(axis: int, brick: int, first: int, last: int) -> int:
    """The voxels of a brick that lie from `first` to `last` along an axis."""
    low, high = first - SIDE * brick, last + 1 - SIDE * brick
    low, high = (
        0 if low < 0 else SIDE if low > SIDE else low,
        0 if high < 0 else SIDE if high > SIDE else high,
    )
    return _BELOW[axis, np.uint64(high)] & ~_BELOW[axis, np.uint64(low)]


@inner
def is_upright(word: int) -> bool:
    """Whether three of the voxels stand one on another, as in a wall and not in a floor."""
    return word & word >> 1 & word >> 2 & (_Z0 | _Z0 << 1) != 0


@inner
def spread(word: int) -> int:
    """The voxels that share a face with any of these, inside the brick."""
    along_x = word << 16 | word >> 16 & ~_X3
    return along_x | word << 4 & ~_Y0 | word >> 4 & ~_Y3 | word << 1 & ~_Z0 | word >> 1 & ~_Z3


@inner
def flood(seeds: int, allowed: int) -> int:
    """The allowed voxels that the seeds can reach from face to face."""
    reached = seeds & allowed
    if reached and allowed == ALL:
        return ALL
    while True:
        more = reached | spread(reached) & allowed
        if more == reached:
            return reached
        reached = more


@inner
def across(word: int, face: int) -> int:
    """The voxels of the brick beyond a face that touch any of these."""
    if face < 2:
        return word << 48 if face else word >> 48 & _X0
    if face < 4:
        return (word & _Y0) << 12 if face & 1 else word >> 12 & _Y0
    return (word & _Z0) << 3 if face & 1 else word >> 3 & _Z0


@inner
def beyond(brick: Triple, face: int) -> Triple:
    """The brick beyond a face."""
    step, axis = 1 - 2 * (face & 1), face >> 1
    return brick[0] + step * (axis == 0), brick[1] + step * (axis == 1), brick[2] + step * (axis == 2)
