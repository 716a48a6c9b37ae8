"""The connected pieces of free space within each block of 16×16×16 voxels."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, LANES, SHIFT, Grid, Voxel
from stitcher_ros.world.scratch import scratch, trimmed

NO_REGION = -1

# A block is grown in a flat array of its words, with a blank word after each row and blank rows around.
_ROW = BLOCK + 1
_MIDDLE = (BLOCK // 2 + 1) * _ROW + BLOCK // 2  # Tried first: from there a block fills in half the steps.
_WORDS = -(-BLOCK * _ROW // (2 * LANES)) * 2 * LANES


class Regions(NamedTuple):
    """Regions are numbered block by block."""

    spans: Array  # (blocks in x, y and z, 2): a block's first region, and one past its last.
    masks: Array  # (regions, 16, 16) words: which voxels of its block a region holds.


def find_regions(grid: Grid) -> Regions:
    """Split the free voxels of each block into the sets that are joined face to face."""
    layers, nx, ny = grid.free.shape
    spans = np.empty((nx // BLOCK, ny // BLOCK, layers, 2), np.int32)
    capacity = 2 * spans.size
    while True:
        regions = Regions(spans, scratch((capacity, BLOCK, BLOCK), np.uint16))
        if _label(grid, regions, *np.zeros((3, _WORDS + 2 * _ROW), np.uint16)):
            return Regions(spans, trimmed(regions.masks, spans[-1, -1, -1, 1]))
        capacity *= 4


@kernel
def _label(grid: Grid, regions: Regions, rest: Array, region: Array, spare: Array) -> bool:
    """Fill in the regions, or return False if they do not fit. `rest` holds a block's unclaimed voxels."""
    spans, masks = regions
    count = 0
    for bi, bj, bk in np.ndindex(spans.shape[:3]):
        for i in range(BLOCK):
            row = grid.free[bk, bi * BLOCK + i, bj * BLOCK :]
            for j in range(BLOCK):
                rest[(i + 1) * _ROW + j] = row[j]
        spans[bi, bj, bk, 0] = count
        for turn in range(_ROW - 1, (BLOCK + 1) * _ROW):
            word = turn if turn >= _ROW else _MIDDLE
            while rest[word]:
                if count == len(masks):
                    return False
                _claim(rest, word, region, spare)
                for i in range(BLOCK):
                    for j in range(BLOCK):
                        masks[count, i, j] = region[(i + 1) * _ROW + j]
                count += 1
        spans[bi, bj, bk, 1] = count
    return True


@inner
def _claim(rest: Array, word: int, region: Array, spare: Array) -> None:
    """Move into `region` all of `rest` that is joined to the lowest run of bits in one word."""
    for index in range(len(region)):
        region[index] = 0
    free = int64(rest[word])
    region[word] = free & ~(free + (free & -free))  # The carry runs up through that run alone.
    growing = True
    while growing:
        growing = _grow(region, rest, spare) and _grow(spare, rest, region)
    for index in range(len(rest)):
        rest[index] &= ~region[index]


@inner
def _grow(mask: Array, free: Array, out: Array) -> bool:
    """Write a mask grown by one voxel through every face, and return whether that changed it."""
    changed = np.uint16(0)
    for index in range(len(mask) - 2 * _ROW):
        at = index + _ROW
        beside = mask[index] | mask[index + (_ROW - 1)] | mask[index + (_ROW + 1)] | mask[index + 2 * _ROW]
        grown = np.uint16((beside | mask[at] | mask[at] << 1 | mask[at] >> 1) & free[at])
        changed = np.uint16(changed | (grown ^ mask[at]))
        out[at] = grown
    return changed != 0


@inner
def holds(regions: Regions, region: int, voxel: Voxel) -> bool:
    """Whether a region holds this voxel of its block."""
    i, j, k = voxel
    return (int64(regions.masks[region, i & (BLOCK - 1), j & (BLOCK - 1)]) >> (k & (BLOCK - 1))) & 1 == 1


@inner
def region_of(regions: Regions, voxel: Voxel) -> int:
    """The region that holds a voxel of the grid."""
    span = regions.spans[voxel[0] >> SHIFT, voxel[1] >> SHIFT, voxel[2] >> SHIFT]
    for region in range(span[0], span[1]):
        if holds(regions, region, voxel):
            return region
    return NO_REGION
