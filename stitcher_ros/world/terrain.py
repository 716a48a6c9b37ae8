"""Solid ground: a closed skin through the lowest points of a cloud, and all that is under it."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.values.capacity import MAX_POINTS
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.world.checks import Box

CELL = 2.0  # Clearances. No flight fits down a narrower column, so only its lowest point counts.
FINE, COARSE = 0.5, 1.0  # Clearances between the skin's points, and the most that a large site gets.
MANY_POINTS = 4e6  # In the skin.
SURROUNDINGS = 100.0  # Metres beyond the bounds, from which the ground's slope is taken.


class Terrain(NamedTuple):
    """Node (i, j) lies at origin + pitch·(i, j)."""

    origin: Array
    pitch: float
    heights: Array

    @classmethod
    def under(cls, cloud: Array, bounds: Box, clearance: float) -> "Terrain":
        """Flat triangles between the lowest points. Beyond them, the height of the nearest."""
        from scipy.interpolate import LinearNDInterpolator
        from scipy.spatial import QhullError, cKDTree

        origin, size = bounds[0][:2] - clearance, (bounds[1] - bounds[0])[:2] + 2 * clearance
        pitch = float(np.clip(np.sqrt(size.prod() / MANY_POINTS), FINE * clearance, COARSE * clearance))
        shape = np.ceil(size / pitch) + 1
        _check_count(shape.prod(), size)
        lowest = _lowest(cloud - (*origin, 0), size, CELL * clearance)
        nodes = pitch * np.indices(shape.astype(int).tolist()).reshape(2, -1).T
        try:
            heights = LinearNDInterpolator(lowest[:, :2], lowest[:, 2])(nodes)
        except (QhullError, ValueError):  # The points are too few, or on one line.
            heights = np.full(len(nodes), np.nan)
        beyond = np.isnan(heights)
        heights[beyond] = lowest[cKDTree(lowest[:, :2]).query(nodes[beyond])[1], 2]
        return cls(origin, pitch, heights.reshape(shape.astype(int)))

    def skin(self) -> Array:
        """A point at each node, and at a cliff more beneath it, down to its lowest neighbour."""
        padded = np.pad(self.heights, 1, mode="edge")
        beside = np.minimum.reduce([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
        counts = np.ceil((self.heights - beside) / self.pitch - 1e-6).clip(1).ravel()
        _check_count(counts.sum(), self.pitch * np.array(self.heights.shape))
        node = np.repeat(np.arange(len(counts)), counts.astype(int))
        depth = np.arange(len(node)) - (np.cumsum(counts) - counts)[node]
        plan = self.origin + self.pitch * np.column_stack(np.divmod(node, self.heights.shape[1]))
        return np.column_stack([plan, self.heights.ravel()[node] - self.pitch * depth])

    def covers(self, positions: Array) -> Array:
        """Whether each of (..., 3) positions is underground."""
        nearest = np.rint((positions[..., :2] - self.origin) / self.pitch)
        node = nearest.clip(0, np.array(self.heights.shape) - 1).astype(int)
        is_within = (node == nearest).all(axis=-1)
        return (positions[..., 2] < self.heights[node[..., 0], node[..., 1]]) & is_within


def _lowest(points: Array, size: Array, cell: float) -> Array:
    """The lowest point in each cell of the plan, as far as it is near the box from 0 to `size`."""
    is_near = (np.abs(points[:, :2] - size / 2) <= size / 2 + SURROUNDINGS).all(axis=1)
    points = points[is_near] if is_near.any() else points
    i, j = np.floor((points[:, :2] - points[:, :2].min(axis=0)) / cell).astype(np.int64).T
    cells = i * (j.max() + 1) + j
    order = np.lexsort((points[:, 2], cells))
    return points[order[np.diff(cells[order], prepend=-1) != 0]]


def _check_count(count: float, size: Array) -> None:
    if count > MAX_POINTS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"Solid ground over {size[0]:,.0f} x {size[1]:,.0f} m takes {count:,.0f} points, and the limit "
            f"is {MAX_POINTS:,}. Set bounds around the space to fly in, or a larger clearance.",
            cures=[Cure.CLEARANCE, Cure.BOUNDS],
        )
