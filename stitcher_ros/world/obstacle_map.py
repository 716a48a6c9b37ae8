"""The map that the planner flies in."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.compiled.vec import as_vec, clamp
from stitcher_ros.formats.octomap.saved import SavedCloud, obstacles_of
from stitcher_ros.formats.reading import within_memory
from stitcher_ros.values.errors import Cure, Message, PlanningError, invalid_input
from stitcher_ros.values.state import Array, checked_vector
from stitcher_ros.world.bvh import distance_within, distances
from stitcher_ros.world.checks import (
    check_map_options,
    check_size,
    default_resolution,
    finite_points,
    surroundings,
)
from stitcher_ros.world.generated import load_points
from stitcher_ros.world.indexes import build_indexes
from stitcher_ros.world.kdtree import build_tree
from stitcher_ros.world.survey import Survey
from stitcher_ros.world.terrain import Terrain

__all__ = ["ObstacleMap", "check_map_options"]

MOST_SURVEYED = 5_000_000  # Points, in the search for strays to blame for a map that is too large.
NEARBY_STEPS = 12  # Lattice steps across the tolerance, in the search for a free position.


class ObstacleMap:
    """A point cloud, indexed for planning. It never changes, so threads may share it.

    Args:
        points: (n, 3), in metres, or whatever `as_points` takes. NaN and infinite ones are left out.
        clearance: the least distance from the vehicle's centre to any point.
        resolution: the side of a voxel. The default suits the clearance.
        bounds: (low, high), the box that the centre stays in. The default is the box around the cloud.
        solid_ground: whether all that is under the lowest points is solid, however sparse they are.
    """

    def __init__(
        self,
        points: Any,
        clearance: float = 0.3,
        resolution: float | None = None,
        bounds: ArrayLike | None = None,
        *,
        solid_ground: bool = False,
    ) -> None:
        self.clearance, resolution, box = check_map_options(clearance, resolution, bounds)
        self._seen = points.seen if isinstance(points, SavedCloud) else None
        self._obstacles = None if self._seen is None else obstacles_of(points).copy()
        with within_memory("The map"):
            near = surroundings(box, self.clearance, solid_ground)
            cloud, around_cloud = finite_points(points, self.clearance / 2, near)
            if box is None and len(cloud) == 0:
                raise invalid_input(
                    "The cloud is empty, so it has no box around it. Give bounds to fly in.",
                    cures=[Cure.BOUNDS],
                )
            self.bounds = box or around_cloud
            self.resolution = resolution or default_resolution(self.bounds, self.clearance, len(cloud))
            self._check_size(cloud, box is None)
            self._terrain = None
            if solid_ground and len(cloud):
                self._terrain = Terrain.under(cloud, self.bounds, self.clearance)
                cloud = np.concatenate([cloud, self._terrain.skin()])
                self._check_size(cloud, False)
            self.tree, self.grid, self.regions, self.roadmap, self.space = build_indexes(
                cloud, self.bounds, self.clearance, self.resolution
            )
        self.survey = Survey(
            self.tree, self.clearance, box is None, resolution is None, solid_ground, self.space.bvh
        )

    def _check_size(self, cloud: Array, may_blame_strays: bool) -> None:
        try:
            check_size(self.bounds, self.clearance, self.resolution, len(cloud))
        except PlanningError as error:
            if not may_blame_strays or len(cloud) > MOST_SURVEYED:
                raise
            blame = Survey(build_tree(cloud), self.clearance, sets_resolution=False).blame()
            raise PlanningError(error.code, Message(error.message, blame)) from None

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        clearance: float = 0.3,
        resolution: float | None = None,
        bounds: ArrayLike | None = None,
        *,
        solid_ground: bool = False,
        scale: float | None = None,
        up: str | None = None,
        height: float | None = None,
        topic: str | None = None,
    ) -> "ObstacleMap":
        """The map in a file, or a named world. With bounds, a mesh or large cloud is read only near them.

        `scale` multiplies its coordinates, and `up` is its axis that points up: "x", "y" or "z". `height` is
        that of a Nav2 map's walls, and `topic` that of a bag's cloud. In a saved live map, the space that
        was never seen is solid.
        """
        clearance, _, box = check_map_options(clearance, resolution, bounds)
        near = surroundings(box, clearance, solid_ground)
        points = load_points(path, clearance / 2, box=near, scale=scale, up=up, height=height, topic=topic)
        return cls(points, clearance, resolution, bounds, solid_ground=solid_ground)

    @property
    def points(self) -> Array:
        """The cloud, (n, 3), read-only and in no set order."""
        view = self.tree.points.view()
        view.flags.writeable = False
        return view

    @property
    def obstacles(self) -> Array:
        """The points, less those that only close off a saved live map's unseen space."""
        return self.points if self._obstacles is None else self._obstacles

    def distance(self, positions: ArrayLike) -> Array:
        """The exact distance from a position, or from each of an array of them, to the nearest point.

        Under solid ground, and where a saved live map never saw, it is 0.
        """
        queries = np.array(positions, dtype=float, order="C")
        found = np.empty(queries.shape[:-1])
        if queries.shape[-1:] != (3,) or not distances(self.space.bvh, queries.reshape(-1, 3), found.ravel()):
            raise invalid_input(f"Positions must be finite (x, y, z), not {positions!r:.80}.")
        if self._terrain is not None:
            found[self._terrain.covers(queries)] = 0.0
        if self._seen is not None:
            found[self._seen.lacks(queries)] = 0.0
        return found[()]

    def is_unseen(self, positions: Array) -> Array:
        """Whether each position (..., 3) is where a saved live map never saw."""
        return np.zeros(positions.shape[:-1], bool) if self._seen is None else self._seen.lacks(positions)

    def is_underground(self, position: Array) -> bool:
        """Whether solid ground or unseen space covers a position, which may be far from every point."""
        if self._seen is not None and self._seen.lacks(position):
            return True
        return self._terrain is not None and bool(self._terrain.covers(position))

    def nearest_free(self, position: ArrayLike, tolerance: float) -> Array | None:
        """The position if it can be flown to, or else one nearby that can, within a tolerance in metres."""
        wanted = checked_vector("position", position)
        nearest = list(map(clamp, wanted.tolist(), self.space.low, self.space.high))
        inside = np.array(nearest)
        if math.dist(nearest, wanted.tolist()) > tolerance:
            return None
        room = distance_within(self.space.bvh, as_vec(inside), 2 * self.clearance)
        if room >= self.clearance and not self.is_underground(inside):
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
