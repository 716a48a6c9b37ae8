"""What the vehicle does before it is blocked: it stands back from the barrier, and looks all round.

A scan may then show that what closed the way has gone. And it waits where it would see a door open.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.live.live_map import LiveMap

STAND_BACK = 10.0  # Clearances, or half of the sensor's range if that is less.
ROOMY = 1.5  # Clearances.
QUARTERS = (1, 2, 3, 0)  # Of a turn from the goal, in the order that they are looked along.
NEARLY, THERE = 0.5, 1e-3  # Radians, for a yaw that is passed. Radians and metres, for where it ends.


class LookAround(NamedTuple):
    """The place to look from, and the yaws still to look along there."""

    viewpoint: Array
    yaws: tuple[float, ...]

    @classmethod
    def at_barrier(cls, world: LiveMap, view: FieldOfView, nearest: Array, target: Array) -> "LookAround":
        """Back from the place nearest a target that can be reached."""
        bearing = math.atan2(target[1] - nearest[1], target[0] - nearest[0])
        steps = np.arange(0.0, min(STAND_BACK * world.clearance, view.max_range / 2), world.resolution)
        line = nearest - np.outer(np.append(0.0, steps), (math.cos(bearing), math.sin(bearing), 0.0))
        rooms = world.distance(line := line.clip(*world.bounds))
        rooms = rooms[: max(np.count_nonzero(np.logical_and.accumulate(rooms >= world.clearance)), 1)]
        viewpoint = line[np.flatnonzero(rooms >= min(ROOMY * world.clearance, rooms.max()))[-1]]
        turns = QUARTERS if view.steers else ()
        return cls(viewpoint, tuple(bearing - view.facing + turn * math.pi / 2 for turn in turns))

    @property
    def goal(self) -> Goal:
        """The next pose to take."""
        return Goal.of([self.viewpoint], [self.yaws[0] if self.yaws else math.nan])

    def left_at(self, state: State) -> "LookAround | None":
        """What is still to do for a vehicle in a state, if anything."""
        if math.dist(state.position, self.viewpoint) >= THERE or is_moving(state):
            return self
        turn = abs(math.remainder(state.yaw - self.yaws[0], math.tau)) if self.yaws else 0.0
        if len(self.yaws) <= 1:
            return None if turn < THERE else self
        return self._replace(yaws=self.yaws[1:]) if turn < NEARLY else self
