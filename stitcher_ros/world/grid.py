"""The voxel grid: one bit a voxel, set where the vehicle's centre may be."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.jit import inner, kernel
from stitcher_ros.state import Array
from stitcher_ros.vec import Vec, as_vec, load

BLOCK = 16  # Voxels along the side of a block, and bits in a word.
SHIFT = 4  # log2(BLOCK)
FULL = (1 << BLOCK) - 1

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


@kernel
def carve(grid: Grid, points: Array, radius: float) -> None:
    """Clear the bit of every voxel whose centre is within a radius of a point."""
    layers, nx, ny = grid.free.shape
    reach = radius / grid.resolution
    for index in range(len(points)):
        x, y, z = (1.0 / grid.resolution) * (load(points, index, 0) - grid.origin)
        first_j, last_j = max(math.ceil(y - reach), 0), min(math.floor(y + reach), ny - 1)
        first_layer, last_layer = math.ceil(z - reach) >> SHIFT, math.floor(z + reach) >> SHIFT
        for layer in range(max(first_layer, 0), min(last_layer, layers - 1) + 1):
            for i in range(max(math.ceil(x - reach), 0), min(math.floor(x + reach), nx - 1) + 1):
                row = grid.free[layer, i, first_j:]
                _carve_disc(
                    row, last_j - first_j + 1, y - first_j, z - layer * BLOCK, reach**2 - (i - x) ** 2
                )


@inner
def _carve_disc(row: Array, count: int, y: float, z: float, squared_radius: float) -> None:
    for j in range(count):
        squared_half = squared_radius - (j - y) ** 2
        if squared_half >= 0.0:
            half = math.sqrt(squared_half)
            bottom, top = (
                min(max(math.ceil(z - half), 0), BLOCK),
                min(max(math.floor(z + half) + 1, 0), BLOCK),
            )
            row[j] &= ~((1 << top) - (1 << bottom))


@inner
def is_free(grid: Grid, voxel: Voxel) -> bool:
    """Whether a voxel is in the grid and free."""
    i, j, k = voxel
    layers, nx, ny = grid.free.shape
    inside = 0 <= i < nx and 0 <= j < ny and 0 <= k < layers * BLOCK
    return inside and (np.int64(grid.free[k >> SHIFT, i, j]) >> (k & (BLOCK - 1))) & 1 == 1


@inner
def centre(grid: Grid, voxel: Voxel) -> Vec:
    return grid.origin + grid.resolution * Vec(float(voxel[0]), float(voxel[1]), float(voxel[2]))


@inner
def nearest_voxel(grid: Grid, position: Vec) -> Voxel:
    x, y, z = (1.0 / grid.resolution) * (position - grid.origin)
    return math.floor(x + 0.5), math.floor(y + 0.5), math.floor(z + 0.5)


@inner
def steps_are_free(grid: Grid, start: Voxel, end: Voxel) -> bool:
    """Whether the voxels along a line are all free. It walks from face to face, never by a corner."""
    i, j, k = start
    di, dj, dk = end[0] - i, end[1] - j, end[2] - k
    pace_i, pace_j, pace_k = 1.0 / abs(di), 1.0 / abs(dj), 1.0 / abs(dk)
    next_i, next_j, next_k = 0.5 * pace_i, 0.5 * pace_j, 0.5 * pace_k
    for _ in range(abs(di) + abs(dj) + abs(dk)):
        if next_i <= min(next_j, next_k):
            i, next_i = i + (1 if di > 0 else -1), next_i + pace_i
        elif next_j <= next_k:
            j, next_j = j + (1 if dj > 0 else -1), next_j + pace_j
        else:
            k, next_k = k + (1 if dk > 0 else -1), next_k + pace_k
        if not is_free(grid, (i, j, k)):
            return False
    return True
