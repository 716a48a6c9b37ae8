"""The pilot's questions, as a known map answers them."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg, notes_on_moves
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.replanning.request import Memory, Request
from stitcher_ros.planner import Planner
from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.quintic import as_spline
from stitcher_ros.search.collision.known import safe_time
from stitcher_ros.search.routes.known.round_zones import route_out
from stitcher_ros.search.stops.braking import KnownObstacles
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.carving import with_proofs


class KnownInterface(MapInterface):
    """A whole map, in which space with no points is free."""

    world: ObstacleMap

    def __init__(self, world: ObstacleMap, zones: Zones, config: Config) -> None:
        self.world, self.clearance, self.bounds, self.zones = world, world.clearance, world.bounds, zones
        ruled = with_proofs(world, zones) if zones else world
        self.space, self.obstacles = ruled.space, KnownObstacles(world)
        self.greeting = f"The map of {len(world.points):,} points is ready."
        self._planner_for = lru_cache(4)(self._new_planner)
        self._planner_for(config.limits, config.settings)  # With zones that builds a roadmap.

    def under(self, zones: Zones, config: Config) -> "KnownInterface":
        return KnownInterface(self.world, zones, config)

    def free_place(self, position: Array, tolerance: float) -> Array | None:
        return self.world.nearest_free(position, tolerance)

    def blocked_pose(self, goal: Goal, error: PlanningError, tolerance: float) -> int | None:
        if error.code != ErrorCode.GOAL_OCCUPIED:
            return None
        return next(
            (index for index, at in enumerate(goal.positions) if self.free_place(at, tolerance) is None), None
        )

    def way_out(self, state: State) -> Array:
        world = with_proofs(self.world, self.zones.kept_by(state))
        return route_out(world, self.zones, no_spheres_yet(), state.position)[-1]

    def distance(self, positions: Array) -> Array:
        return self.world.distance(positions)

    def plan(self, request: Request, memory: Memory) -> tuple[Leg | PlanningError, Memory]:
        try:
            return self.plan_whole(request), memory
        except PlanningError as error:
            return error, memory

    def plan_whole(self, request: Request) -> Leg:
        goal, start, config = request.goal, request.start, request.config
        nearest = (self.free_place(wanted, config.goal.tolerance) for wanted in goal.positions)
        # With no free place nearby, the planner gets the position as given, and names what is wrong with it.
        targets = np.array(
            [wanted if free is None else free for wanted, free in zip(goal.positions, nearest, strict=True)]
        )
        places: list[Any] = list(targets)
        if goal.waypoints is not None:  # The pilot times the last dwell itself.
            places = [
                replace(at, position=target) for at, target in zip(goal.waypoints, targets, strict=True)
            ]
            places[-1] = replace(places[-1], dwell=0.0, radius=0.0)
        planner, yaw = (
            self._planner_for(config.limits, config.settings),
            None if math.isnan(goal.yaws[-1]) else goal.yaw,
        )
        ask = partial(planner.plan, start, places[-1], places[:-1], yaw)
        if config.limits.vehicle:
            path, still = request.before, Trajectory.hover(start.position).heading
            before = None if path is None else Trajectory(path, still)
            ask = partial(planner.plan_nominal, start, places[-1], places[:-1], yaw, before)
        plan = ask()
        notes = plan.notes + notes_on_moves(goal, targets)
        return Leg(goal, targets, start, plan, plan.trajectory, True, notes, partial(ask, trace=True))

    def safe_time(self, trajectory: Trajectory, is_new: bool, is_stop: bool = False) -> float:
        return safe_time(self.world, trajectory.path, must_leave=not is_stop)

    def _climbs_clear(self, table: Array, is_new: bool) -> bool:
        return safe_time(self.world, as_spline(table), must_leave=False) == math.inf

    def _new_planner(self, limits: Limits, settings: Settings) -> Planner:
        return Planner(self.world, limits, replace(settings, prove=True), zones=list(self.zones))
