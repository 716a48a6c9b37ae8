"""A coarse distance field, which bounds the distance to the cloud from below in constant time."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel, stack_floats
from stitcher_ros.compiled.vec import Vec, load, norm
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, Grid
from stitcher_ros.world.kdtree import COUNT, FIRST, HIGH, LOW, KDTree

STRIDE = 4  # Voxels from one sample to the next.
OFFSET = 2  # The voxel that holds the first sample.
REACH = 3  # Samples. Distances beyond this are not told apart.
WIDE_LEAF = 3  # Samples. A leaf's box that is longer than this stands in badly for its points.
LEVELS = 255
_MAX_SPAN = 2 * REACH + WIDE_LEAF + 2


class Field(NamedTuple):
    """Sample (i, j, k) lies at origin + spacing·(i, j, k)."""

    origin: Vec
    spacing: float
    levels: Array  # (nz, nx, ny) bytes: the squared distance, rounded down, as a share of the reach's.


def build_field(grid: Grid, tree: KDTree) -> Field:
    """The field over a grid. It measures to the boxes of the tree's leaves, which hold every point."""
    layers, nx, ny = grid.free.shape
    levels = np.full((layers * BLOCK // STRIDE, nx // STRIDE, ny // STRIDE), LEVELS, np.uint8)
    origin = grid.origin + OFFSET * grid.resolution * Vec(1.0, 1.0, 1.0)
    field = Field(origin, STRIDE * grid.resolution, levels)
    _add_leaves(field, tree)
    return field


@kernel
def _add_leaves(field: Field, tree: KDTree) -> None:
    for node in range(len(tree.links)):
        first, count = tree.links[node, FIRST], tree.links[node, COUNT]
        low, high = load(tree.boxes, node, LOW), load(tree.boxes, node, HIGH)
        if norm(high - low) > WIDE_LEAF * field.spacing:
            for index in range(first, first + count):
                _add_box(field, load(tree.points, index, 0), load(tree.points, index, 0))
        elif count:
            _add_box(field, low, high)


@inner
def _add_box(field: Field, box_low: Vec, box_high: Vec) -> None:
    """Lower each sample within reach to its distance from a box."""
    low, high = (
        (1.0 / field.spacing) * (box_low - field.origin),
        (1.0 / field.spacing) * (box_high - field.origin),
    )
    nz, nx, ny = field.levels.shape
    first_j, end_j = _within_reach(low.y, high.y, ny)
    across = stack_floats(_MAX_SPAN)
    for j in range(first_j, end_j):
        across[j - first_j] = _level(j, low.y, high.y)
    for k in range(*_within_reach(low.z, high.z, nz)):
        for i in range(*_within_reach(low.x, high.x, nx)):
            level = _level(k, low.z, high.z) + _level(i, low.x, high.x)
            if level < LEVELS:
                row = field.levels[k, i, first_j:]
                for j in range(end_j - first_j):
                    row[j] = min(int64(row[j]), int(level + across[j]))


@inner
def _within_reach(low: float, high: float, count: int) -> tuple[int, int]:
    return max(math.ceil(low - REACH), 0), min(math.floor(high + REACH) + 1, count)


@inner
def _level(sample: int, low: float, high: float) -> float:
    return LEVELS / REACH**2 * max(low - sample, sample - high, 0.0) ** 2


@inner
def distance_bound(field: Field, position: Vec) -> float:
    """No point is nearer than this: the nearest sample's distance, less the way to that sample."""
    x, y, z = (1.0 / field.spacing) * (position - field.origin)
    nz, nx, ny = field.levels.shape
    i, j, k = _nearest_sample(x, nx), _nearest_sample(y, ny), _nearest_sample(z, nz)
    at_sample = math.sqrt(REACH**2 / LEVELS * field.levels[k, i, j])
    return field.spacing * (at_sample - norm(Vec(x - i, y - j, z - k)))


@inner
def _nearest_sample(coordinate: float, count: int) -> int:
    return min(max(int(coordinate + 0.5), 0), count - 1)
