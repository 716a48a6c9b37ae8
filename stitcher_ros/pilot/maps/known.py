"""The pilot's questions, as a known map answers them."""

from dataclasses import replace
from functools import partial

import numpy as np

from stitcher_ros.pilot.leg import Leg, notes_on_moves
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.replanning.request import Memory, Request
from stitcher_ros.planner import Planner
from stitcher_ros.search.collision.known import safe_time
from stitcher_ros.search.stops.braking import KnownObstacles
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap


class KnownInterface(MapInterface):
    """A whole map, in which space with no points is free."""

    def __init__(self, world: ObstacleMap) -> None:
        self.world, self.clearance, self.bounds = world, world.clearance, world.bounds
        self.space, self.obstacles, self._planner = world.space, KnownObstacles(world), Planner(world)
        self._settings = self._planner.settings
        self.greeting = f"The map of {len(world.points):,} points is ready."

    def distance(self, positions: Array) -> Array:
        return self.world.distance(positions)

    def plan(self, request: Request, memory: Memory) -> tuple[Leg | PlanningError, Memory]:
        try:
            return self.plan_whole(request), memory
        except PlanningError as error:
            return error, memory

    def plan_whole(self, request: Request) -> Leg:
        goal, start, _, config, _ = request
        if self._planner.limits is not config.limits or self._settings is not config.settings:
            self._settings = config.settings
            self._planner = Planner(self.world, config.limits, replace(config.settings, prove=True))
        nearest = (self.world.nearest_free(wanted, config.goal.tolerance) for wanted in goal.positions)
        # With no free place nearby, the planner gets the position as given, and names what is wrong with it.
        targets = np.array(
            [wanted if free is None else free for wanted, free in zip(goal.positions, nearest, strict=True)]
        )
        ask = partial(self._planner.plan, start, targets[-1], targets[:-1], goal.yaw)
        plan = ask()
        notes = plan.notes + notes_on_moves(goal, targets)
        return Leg(goal, targets, start, plan, plan.trajectory, True, notes, partial(ask, trace=True))

    def safe_time(self, trajectory: Trajectory, is_new: bool, is_stop: bool = False) -> float:
        return safe_time(self.world, trajectory.path, must_leave=not is_stop)
