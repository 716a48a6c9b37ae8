"""The map that the planner flies in."""

import math
import os

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array, checked_vector
from stitcher_ros.world.checks import check_map_options, check_size, default_resolution, finite_points
from stitcher_ros.world.indexes import build_indexes
from stitcher_ros.world.kdtree import distances

__all__ = ["ObstacleMap", "check_map_options"]

NEARBY_STEPS = 12  # Lattice steps across the tolerance, in the search for a free position.


class ObstacleMap:
    """A point cloud, indexed for planning. It never changes, so threads may share it.

    Args:
        points: (n, 3), in metres. NaN and infinite points are left out.
        clearance: the least distance from the vehicle's centre to any point.
        resolution: the side of a voxel. The default suits the clearance.
        bounds: (low, high), the box that the centre stays in. The default is the box around the cloud.
    """

    def __init__(
        self,
        points: ArrayLike,
        clearance: float = 0.3,
        resolution: float | None = None,
        bounds: ArrayLike | None = None,
    ) -> None:
        self.clearance, resolution, box = check_map_options(clearance, resolution, bounds)
        cloud, around_cloud = finite_points(points)
        if box is None and len(cloud) == 0:
            raise invalid_input("The cloud is empty, so it has no box around it. Give bounds to fly in.")
        self.bounds = box or around_cloud
        self.resolution = resolution or default_resolution(self.bounds, self.clearance, len(cloud))
        check_size(self.bounds, self.clearance, self.resolution, len(cloud))

        self.grid, self.regions, self.roadmap, self.space = build_indexes(
            cloud, self.bounds, self.clearance, self.resolution
        )

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        clearance: float = 0.3,
        resolution: float | None = None,
        bounds: ArrayLike | None = None,
    ) -> "ObstacleMap":
        """The map in a point cloud, mesh or OctoMap file."""
        from stitcher_ros.formats import read_points

        clearance = check_map_options(clearance, resolution, bounds)[0]
        return cls(read_points(path, spacing=clearance / 2), clearance, resolution, bounds)

    @property
    def points(self) -> Array:
        """The cloud, (n, 3), read-only and in no set order."""
        view = self.space.tree.points.view()
        view.flags.writeable = False
        return view

    def distance(self, positions: ArrayLike) -> Array:
        """The exact distance from a position, or from each of an array of them, to the nearest point."""
        queries = np.array(positions, dtype=float, order="C")
        found = np.empty(queries.shape[:-1])
        if queries.shape[-1:] != (3,) or not distances(
            self.space.tree, queries.reshape(-1, 3), found.ravel()
        ):
            raise invalid_input(f"Positions must be finite (x, y, z), not {positions!r:.80}.")
        return found[()]

    def nearest_free(self, position: ArrayLike, tolerance: float) -> Array | None:
        """The position if it can be flown to, or else one nearby that can, within a tolerance in metres."""
        wanted = checked_vector("position", position)
        inside = wanted.clip(*self.bounds)
        if math.dist(inside, wanted) > tolerance:
            return None
        if self.distance(inside) >= self.clearance:
            return inside
        offsets = np.indices((2 * NEARBY_STEPS + 1,) * 3).reshape(3, -1).T / NEARBY_STEPS - 1
        candidates = (inside + tolerance * offsets).clip(*self.bounds)
        moves = np.linalg.norm(candidates - wanted, axis=1)
        order = np.argsort(moves, kind="stable")[: np.count_nonzero(moves <= tolerance)]
        for batch in np.array_split(candidates[order], NEARBY_STEPS):
            free = batch[self.distance(batch) >= self.clearance]
            if len(free):
                return free[0]
        return None
