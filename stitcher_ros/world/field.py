"""A coarse distance field, which bounds the distance to the cloud from below in constant time."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float64, inline, inner, kernel, stack_bytes, uint64
from stitcher_ros.compiled.lanes import BYTES, lower_bytes
from stitcher_ros.compiled.memory import byte_pair
from stitcher_ros.compiled.simd import floor, sqrt
from stitcher_ros.compiled.vec import ZERO, Vec, clamp, least, load, most, norm
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, Grid
from stitcher_ros.world.kdtree import COUNT, FIRST, HIGH, LOW, KDTree

STRIDE = 4  # Voxels from one sample to the next.
OFFSET = 2  # The voxel that holds the first sample.
REACH = 3  # Samples. Distances beyond this are not told apart.
WIDE_LEAF = 3  # Samples. A longer box stands in badly for its points. With both reaches, it fits in BYTES.
LEVELS = 255


class Field(NamedTuple):
    """Sample (i, j, k) lies at origin + spacing·(i, j, k)."""

    origin: Vec
    spacing: float
    levels: Array  # (nz, nx, ny) bytes: the squared distance, rounded down, as a share of the reach's.


def blank_field() -> Field:
    """A field that proves no room anywhere."""
    return Field(ZERO, 1.0, np.zeros((2, 2, 2), np.uint8))


def build_field(grid: Grid, tree: KDTree) -> Field:
    """The field over a grid. It measures to the boxes of the tree's leaves, which hold every point."""
    layers, nx, ny = grid.free.shape
    shape = (layers * BLOCK // STRIDE, nx // STRIDE, ny // STRIDE)
    # A row is lowered a whole vector at a time. What overhangs it is left as it was, but must exist.
    levels = np.full(math.prod(shape) + BYTES, LEVELS, np.uint8)[:-BYTES].reshape(shape)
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
    if first_j >= end_j:
        return
    across = stack_bytes(BYTES)
    for j in range(BYTES):
        across[j] = (
            int(least(_level(first_j + j, low.y, high.y), float64(LEVELS))) if first_j + j < end_j else LEVELS
        )
    for k in range(*_within_reach(low.z, high.z, nz)):
        above = _level(k, low.z, high.z)
        for i in range(*_within_reach(low.x, high.x, nx)):
            level = least(above + _level(i, low.x, high.x), float64(LEVELS))
            lower_bytes(field.levels[uint64(k), uint64(i)], first_j, across, int(level))


@inner
def _within_reach(low: float, high: float, count: int) -> tuple[int, int]:
    return max(math.ceil(low - REACH), 0), min(math.floor(high + REACH) + 1, count)


@inner
def _level(sample: int, low: float, high: float) -> float:
    return LEVELS / REACH**2 * most(most(low - sample, sample - high), 0.0) ** 2


@inner
def distance_bound(field: Field, position: Vec) -> float:
    """No point is nearer than this: the nearest sample's distance, less the way to that sample."""
    x, y, z = (1.0 / field.spacing) * (position - field.origin)
    nz, nx, ny = field.levels.shape
    i, j, k = _nearest_sample(x, nx), _nearest_sample(y, ny), _nearest_sample(z, nz)
    at_sample = math.sqrt(REACH**2 / LEVELS * field.levels[k, i, j])
    return field.spacing * (at_sample - norm(Vec(x - i, y - j, z - k)))


@inline
def close_bound(field: Field, position: Vec) -> float:
    """As `distance_bound`, but from the eight samples around a position, and so much closer to the truth.

    With trilinear weights wᵢ on the samples sᵢ, any point p has |x − p|² = Σwᵢ|sᵢ − p|² − Σwᵢ|sᵢ − x|².
    So the squared distance is at least its interpolation, less that last sum. The position may hold lanes.
    """
    given = (1.0 / field.spacing) * (position - field.origin)
    nz, nx, ny = field.levels.shape
    (i, u), (j, v), (k, w) = _between(given.x, nx), _between(given.y, ny), _between(given.z, nz)
    levels, at, above = field.levels, (k * nx + i) * ny + j, nx * ny
    lower = _mix(_along(levels, at, v), _along(levels, at + ny, v), u)
    upper = _mix(_along(levels, at + above, v), _along(levels, at + (above + ny), v), u)
    square = REACH**2 / LEVELS * _mix(lower, upper, w) - (u * (1.0 - u) + v * (1.0 - v) + w * (1.0 - w))
    outside = abs(given.x - i - u) + abs(given.y - j - v) + abs(given.z - k - w)
    return field.spacing * (sqrt(most(square, 0.0)) - outside)


@inline
def _between(coordinate: float, count: int) -> tuple[float, float]:
    """The sample before a coordinate, and its share of the way to the next. Outside, the outermost serves."""
    inside = clamp(coordinate, 0.0, count - 1.0)
    first = least(floor(inside), count - 2.0)
    return first, inside - first


@inline
def _along(levels: Array, at: float, share: float) -> float:
    first, second = byte_pair(levels, at)
    return _mix(first, second, share)


@inline
def _mix(a: float, b: float, share: float) -> float:
    return a + share * (b - a)


@inner
def _nearest_sample(coordinate: float, count: int) -> int:
    return min(max(int(coordinate + 0.5), 0), count - 1)
