"""A live map as the checks of whole flights see it: returns, unseen space and bounds."""

import math

import numpy as np

from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.search.collision.known import conflict_time
from stitcher_ros.search.collision.live import TOLERANCE, Collision, first_collision, stays_within
from stitcher_ros.search.stitching.corridor import Corridor, space_along, space_of
from stitcher_ros.values.state import Array
from stitcher_ros.world.checks import Box
from stitcher_ros.world.live.bricks import Bricks, in_voxels
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.room import ALL_UNSEEN
from stitcher_ros.world.space import Space

FAR = 1e9  # Metres. It stands for no bound.
SWERVE_MARGIN, SWERVE_REACH, SWERVE_RAMPS = 0.5, 2.0, 400  # Voxels, straight stops, and tries.


class LiveObstacles:
    """Checks flights against one map, as it is at the time."""

    def __init__(self, world: LiveMap) -> None:
        self.max_ramps = SWERVE_RAMPS
        self._world, self.clearance = world, world.clearance / world.resolution  # In voxels.
        self.bounds: Box = world.bounds[0].clip(-FAR), world.bounds[1].clip(max=FAR)
        self.box = space_of(np.empty((0, 3)), self.bounds, world.clearance)  # The bounds, and nothing else.

    def collision(
        self,
        table: Array,
        caution: int = ALL_UNSEEN,
        spare: float = 2 * TOLERANCE,
        masked: Bricks | None = None,
    ) -> Collision:
        """Where primitives first have too little room, with so many voxels to spare.

        What passes with one tolerance keeps the whole clearance. What passes with two passes again with one.
        """
        table = np.ascontiguousarray(table, float)
        return first_collision(masked or self._world.fine.bricks, table, self.clearance + spare, caution)

    def safe_time(self, table: Array, spare: float = 2 * TOLERANCE, caution: int = ALL_UNSEEN) -> float:
        """How long primitives keep the bounds, and the clearance from returns and from unseen space."""
        time = self.collision(table, caution, spare).time
        if stays_within(self.box.low, self.box.high, np.ascontiguousarray(table, float)):
            return time
        return min(time, conflict_time(self.box, no_spheres_yet(0), table, 0.0))

    def is_safe(self, table: Array) -> bool:
        return self.safe_time(table) == math.inf

    def near(self, start: Array, reach: float) -> tuple[Space, float]:
        bricks = self._world.fine.bricks
        width = SWERVE_REACH * reach / bricks.resolution + 2 * self.clearance
        corridor = Corridor(in_voxels(bricks, start[None]), self.clearance, SWERVE_MARGIN, width)
        space = space_along(bricks, corridor, self.bounds)
        return space, space.clearance
