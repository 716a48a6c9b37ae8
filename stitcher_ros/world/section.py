"""A plane section of the map, as a grid one voxel thick. It can be far finer than the map's own."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel, stack_ints, uint64
from stitcher_ros.compiled.vec import ZERO, Vec, as_vec, cross, dot, least, load, most, unit
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import Grid
from stitcher_ros.world.kdtree import COUNT, FIRST, HIGH, LOW, MAX_DEPTH, KDTree
from stitcher_ros.world.space import Space


class Plane(NamedTuple):
    """Voxel (i, j) is centred at origin + spacing·(i·along + j·across). The axes are unit vectors."""

    origin: Vec
    along: Vec
    across: Vec
    spacing: float
    shape: tuple[int, int]  # Voxels along and across.

    @classmethod
    def through(cls, start: Array, end: Array, steps: int, lanes: int) -> "Plane":
        """Level from side to side, with so many steps along its middle lane from the start to the end."""
        along, spacing = unit(as_vec(end - start)), math.dist(start, end) / steps
        across = unit(Vec(-along.y, along.x, 0.0))
        return cls(as_vec(start) - lanes // 2 * spacing * across, along, across, spacing, (steps + 1, lanes))

    def positions(self, voxels: Array) -> Array:
        """The centres (n, 3) of some voxels."""
        return np.array(self.origin) + self.spacing * voxels[:, :2] @ np.array([self.along, self.across])


def section(space: Space, plane: Plane, radius: float) -> Grid:
    """The voxels that are in the bounds and more than a radius from every point. Its unit is the voxel."""
    words = np.zeros(plane.shape, np.uint16)
    _cut(space, plane, radius / plane.spacing, words)
    return Grid(ZERO, 1.0, words[None])


@kernel
def _cut(space: Space, plane: Plane, reach: float, words: Array) -> None:
    """A word first holds the end of the longest blocked run that begins there, and then its voxel's bit."""
    _note_runs(space.tree, plane, reach, words)
    for i in range(len(words)):
        column, blocked_until = words[i], 0
        first, last = _lanes_in_bounds(space, plane, i)
        for j in range(len(column)):
            blocked_until = max(blocked_until, int64(column[j]))
            column[j] = (j >= blocked_until) & (first <= j) & (j <= last)


@inner
def _note_runs(tree: KDTree, plane: Plane, reach: float, ends: Array) -> None:
    """Visit each leaf of the tree that comes within reach of the section."""
    normal, scale = cross(plane.along, plane.across), 1.0 / plane.spacing
    axes, sizes = (scale * plane.along, scale * plane.across, scale * normal), (*ends.shape, 0)
    pending = stack_ints(MAX_DEPTH)
    pending[0], waiting = 0, min(len(tree.links), 1)
    while waiting:
        waiting -= 1
        node, near = pending[waiting], True
        low, high = load(tree.boxes, node, LOW) - plane.origin, load(tree.boxes, node, HIGH) - plane.origin
        for n in range(3):
            near &= -_furthest(low, high, -1.0 * axes[n]) <= sizes[n] + reach
            near &= _furthest(low, high, axes[n]) >= -reach
        first, count = tree.links[node, FIRST], tree.links[node, COUNT]
        if near and count == 0:
            pending[waiting], pending[waiting + 1] = first, first + 1
            waiting += 2
        for index in range(first, first + count * near):
            point = load(tree.points, index, 0) - plane.origin
            _note_disc(dot(point, axes[0]), dot(point, axes[1]), reach**2 - dot(point, axes[2]) ** 2, ends)


@inner
def _furthest(low: Vec, high: Vec, axis: Vec) -> float:
    """How far a box reaches along an axis."""
    x, y, z = axis
    return most(x * low.x, x * high.x) + most(y * low.y, y * high.y) + most(z * low.z, z * high.z)


@inner
def _note_disc(x: float, y: float, radius2: float, ends: Array) -> None:
    """The plane cuts a point's ball in a disc, which blocks one run of each column."""
    if radius2 < 0.0:
        return
    radius, (columns, lanes) = math.sqrt(radius2), ends.shape
    for i in range(max(math.ceil(x - radius), 0), min(math.floor(x + radius) + 1, columns)):
        half = math.sqrt(most(radius2 - (i - x) ** 2, 0.0))
        first, end = max(math.ceil(y - half), 0), min(math.floor(y + half) + 1, lanes)
        if first < end:
            ends[uint64(i), uint64(first)] = max(int64(ends[uint64(i), uint64(first)]), end)


@inner
def _lanes_in_bounds(space: Space, plane: Plane, column: int) -> tuple[float, float]:
    """The first and the last. The plane is level across, so only the sides of the bounds can cut a column."""
    place = plane.origin + (column * plane.spacing) * plane.along
    first, last = -math.inf, math.inf
    for n in range(2):
        step, below, above = (
            plane.spacing * plane.across[n],
            space.low[n] - place[n],
            space.high[n] - place[n],
        )
        if step != 0.0:
            first = most(first, least(below / step, above / step))
            last = least(last, most(below / step, above / step))
        elif below > 0.0 or above < 0.0:
            last = -math.inf
    return first, last
