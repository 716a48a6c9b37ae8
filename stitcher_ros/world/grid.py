"""The voxel grid: one bit a voxel, set where the vehicle's centre may be."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inline, inner, int64, kernel
from stitcher_ros.compiled.lanes import WORDS, and_words
from stitcher_ros.compiled.vec import Vec, as_vec, least, load, most
from stitcher_ros.values.state import Array

BLOCK = 16  # Voxels along the side of a block, and bits in a word.
SHIFT = 4  # log2(BLOCK)
FULL = (1 << BLOCK) - 1
LANES = 32  # A loop this long leaves the vector unit no remainder.
ROUNDING = 1e-4  # Voxels, added to the radius to cover single precision.
_POINT = 32  # Bits after the point, in a walk along a line.

Voxel = tuple[int, int, int]


class Grid(NamedTuple):
    """Voxel (i, j, k) is centred at origin + resolution·(i, j, k). Every free centre is in the bounds."""

    origin: Vec
    resolution: float
    free: Array  # (layers, nx, ny) words, padded to whole blocks. Bit b of layer n is k = 16n + b.


def voxel_counts(low: Array, high: Array, resolution: float) -> Array:
    """How many voxel centres fit in the bounds along each axis, as floats."""
    return np.floor((high - low) / resolution) + 1


def empty_grid(low: Array, high: Array, resolution: float) -> Grid:
    """A grid centred in the bounds, with no obstacles yet."""
    counts = voxel_counts(low, high, resolution)
    nx, ny, nz = counts.astype(int).tolist()
    free = np.zeros((-(-nz // BLOCK), nx + -nx % BLOCK, ny + -ny % BLOCK), np.uint16)
    free[:, :nx, :ny] = FULL
    free[-1] >>= -nz % BLOCK
    return Grid(as_vec((low + high - (counts - 1) * resolution) / 2), resolution, free)


def free_radius(clearance: float, resolution: float) -> float:
    """The room that two adjacent centres need, for the whole step between them to keep the clearance."""
    return math.hypot(clearance, resolution / 2)


def carve(grid: Grid, batches: Iterable[Array], radius: float) -> None:
    """Clear the bit of every voxel whose centre is within a radius of a point in any batch."""
    reach = radius / grid.resolution + ROUNDING
    side = math.floor(2 * reach) + 1
    width = min(side + -side % WORDS, grid.free.shape[2])
    lanes = np.arange(side * width)
    patch = np.array(np.divmod(lanes, width), np.float32)
    for points in batches:
        _carve(grid, points, reach, width, patch, np.empty((2, len(lanes)), np.uint16))


@kernel
def _carve(grid: Grid, points: Array, reach: float, width: int, patch: Array, spared: Array) -> None:
    """Each point's ball lies over a patch of columns: a few rows, each of them `width` long."""
    (layers, nx, ny), side = grid.free.shape, patch.shape[1] // width
    for index in range(len(points)):
        x, y, z = (1.0 / grid.resolution) * (load(points, index, 0) - grid.origin)
        i0, j0 = max(math.ceil(x - reach), 0), min(max(math.ceil(y - reach), 0), ny - width)
        rows = min(math.floor(x + reach) + 1 - i0, nx - i0, side)
        first_layer = layer = max(math.ceil(z - reach) >> SHIFT, 0)
        while layer <= min(math.floor(z + reach) >> SHIFT, layers - 1):
            upper = (layer - first_layer) & 1
            if not upper:
                _outside_ball(patch, rows * width, Vec(x - i0, y - j0, z - layer * BLOCK), reach, spared)
            for j in range(0, width, WORDS):
                for i in range(rows):
                    row = grid.free[np.uint64(layer), np.uint64(i0 + i)]
                    and_words(row, j0 + j, spared[upper], i * width + j)
            layer += 1


@inline
def _outside_ball(patch: Array, lanes: int, at: Vec, reach: float, spared: Array) -> None:
    """For each column of a patch, the bits of two layers outside a ball. In 32 bits, to fill wide vectors."""
    x32, y32, z32, reach2 = float32(at.x), float32(at.y), float32(at.z), float32(reach**2)
    zero, highest = float32(0.0), float32(2 * BLOCK - 1)
    for lane in range(lanes):
        dx, dy = patch[0, lane] - x32, patch[1, lane] - y32
        half2 = reach2 - dx * dx - dy * dy
        half = np.sqrt(abs(half2))
        bottom, top = most(np.ceil(z32 - half), zero), least(np.floor(z32 + half), highest)
        inside = np.uint32((2 << (np.int32(top) & 31)) - (1 << (np.int32(bottom) & 31)))
        inside = inside if (half2 >= zero) & (bottom <= top) else np.uint32(0)
        spared[0, lane], spared[1, lane] = ~np.uint16(inside), ~np.uint16(inside >> BLOCK)


@inline
def is_free(grid: Grid, voxel: Voxel) -> bool:
    """Whether a voxel is in the grid and free."""
    i, j, k = voxel
    layers, nx, ny = grid.free.shape
    return 0 <= i < nx and 0 <= j < ny and 0 <= k < layers * BLOCK and _bit(grid, i, j, k) == 1


@inline
def _bit(grid: Grid, i: int, j: int, k: int) -> int:
    word = grid.free[np.uint64(k >> SHIFT), np.uint64(i), np.uint64(j)]
    return (int64(word) >> (k & (BLOCK - 1))) & 1


@inner
def centre(grid: Grid, voxel: Voxel) -> Vec:
    return grid.origin + grid.resolution * Vec(float(voxel[0]), float(voxel[1]), float(voxel[2]))


@inner
def nearest_voxel(grid: Grid, position: Vec) -> Voxel:
    x, y, z = (1.0 / grid.resolution) * (position - grid.origin)
    return math.floor(x + 0.5), math.floor(y + 0.5), math.floor(z + 0.5)


@inner
def steps_are_free(grid: Grid, start: Voxel, end: Voxel) -> bool:
    """Whether the line between two free voxels can be walked from face to face through free voxels."""
    i, j, k = start
    di, dj, dk = end[0] - i, end[1] - j, end[2] - k
    steps, free = max(abs(di), abs(dj), abs(dk)), 1
    # In fixed point, from the middle of the first voxel.
    x, y, z = (2 * i + 1) << (_POINT - 1), (2 * j + 1) << (_POINT - 1), (2 * k + 1) << (_POINT - 1)
    per_step = -(-(1 << _POINT) // max(steps, 1))
    for _ in range(steps):  # Each moves at most one voxel along each axis, one axis at a time.
        x, y, z = x + di * per_step, y + dj * per_step, z + dk * per_step
        ni, nj, nk = x >> _POINT, y >> _POINT, z >> _POINT
        free &= _bit(grid, ni, j, k) & _bit(grid, ni, nj, k) & _bit(grid, ni, nj, nk)
        if not free:
            break
        i, j, k = ni, nj, nk
    return free == 1
