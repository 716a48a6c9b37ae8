"""The connected pieces of free space within each block of 16×16×16 voxels."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.jit import inner, kernel
from stitcher_ros.state import Array
from stitcher_ros.world.grid import BLOCK, FULL, SHIFT, Grid, Voxel

NO_REGION = -1


class Regions(NamedTuple):
    """Regions are numbered block by block."""

    spans: Array  # (blocks in x, y and z, 2): a block's first region, and one past its last.
    masks: Array  # (regions, 16, 16) words: which voxels of its block a region holds.


def find_regions(grid: Grid) -> Regions:
    """Split the free voxels of each block into the sets that are joined face to face."""
    layers, nx, ny = grid.free.shape
    spans = np.empty((nx // BLOCK, ny // BLOCK, layers, 2), np.int32)
    capacity, rest = 2 * spans.size, np.empty((BLOCK, BLOCK), np.uint16)
    while True:
        regions = Regions(spans, np.zeros((capacity, BLOCK, BLOCK), np.uint16))
        if _label(grid, regions, rest):
            regions.masks.resize((spans[-1, -1, -1, 1], BLOCK, BLOCK), refcheck=False)
            return regions
        capacity *= 4


@kernel
def _label(grid: Grid, regions: Regions, rest: Array) -> bool:
    """Fill in the regions, or return False if they do not fit. `rest` holds a block's unclaimed voxels."""
    spans, masks = regions
    count = 0
    for bi, bj, bk in np.ndindex(spans.shape[:3]):
        for i in range(BLOCK):
            for j in range(BLOCK):
                rest[i, j] = grid.free[bk, bi * BLOCK + i, bj * BLOCK + j]
        spans[bi, bj, bk, 0] = count
        for i in range(BLOCK):
            for j in range(BLOCK):
                while rest[i, j]:
                    if count == len(masks):
                        return False
                    masks[count, i, j] = np.int64(rest[i, j]) & -np.int64(rest[i, j])  # Its lowest bit.
                    _flood(masks[count], rest)
                    count += 1
        spans[bi, bj, bk, 1] = count
    return True


@inner
def _flood(mask: Array, rest: Array) -> None:
    """Grow a mask through the unclaimed voxels, in sweeps to and fro, and claim them."""
    flip, grew, unclaimed = 0, True, 1
    while grew and unclaimed:
        grew, unclaimed = False, 0
        for step in range(BLOCK * BLOCK):
            i, j = (step ^ flip) >> SHIFT, (step ^ flip) & (BLOCK - 1)
            free = np.int64(rest[i, j])
            if free:
                beside = mask[max(i - 1, 0), j] | mask[min(i + 1, BLOCK - 1), j] | mask[i, j]
                seeds = np.int64(beside | mask[i, max(j - 1, 0)] | mask[i, min(j + 1, BLOCK - 1)]) & free
                if seeds:
                    claimed = _whole_runs(seeds, free)
                    mask[i, j] |= claimed
                    free, grew = free & ~claimed, True
                    rest[i, j] = free
                unclaimed |= free
        flip ^= BLOCK * BLOCK - 1


@inner
def _whole_runs(seeds: int, free: int) -> int:
    """The runs of set bits in `free` that hold a seed."""
    while True:
        grown = (seeds | seeds << 1 | seeds >> 1) & free
        if grown == seeds or grown == free:
            return grown & FULL
        seeds = grown


@inner
def holds(regions: Regions, region: int, voxel: Voxel) -> bool:
    """Whether a region holds this voxel of its block."""
    i, j, k = voxel
    return (np.int64(regions.masks[region, i & (BLOCK - 1), j & (BLOCK - 1)]) >> (k & (BLOCK - 1))) & 1 == 1


@inner
def region_of(regions: Regions, voxel: Voxel) -> int:
    """The region that holds a voxel of the grid."""
    span = regions.spans[voxel[0] >> SHIFT, voxel[1] >> SHIFT, voxel[2] >> SHIFT]
    for region in range(span[0], span[1]):
        if holds(regions, region, voxel):
            return region
    return NO_REGION
