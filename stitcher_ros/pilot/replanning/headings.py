"""The heading and the speed that a section's waypoints ask for, on a flight that is planned many times."""

import math

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.replanning.request import Request
from stitcher_ros.planner.headings import bearings, yaw_toward
from stitcher_ros.primitives.quintic import as_spline
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory

FACING = 0.04  # Radians from a point, within which the vehicle faces it.
TURNING_SHARE = 0.5  # Of the yaw's limits, that passing a point may use.
NEAREST = 0.5  # Metres. A point that is passed nearer than this cannot be followed at any useful speed.


def must_turn(goal: Goal, start: State) -> float | None:
    """The yaw that faces the point of the goal's first leg, if it has one and the start does not face it."""
    wanted = yaw_toward(start.position, goal.waypoint(0).look_at)
    return (
        wanted if wanted is not None and abs(math.remainder(wanted - start.yaw, math.tau)) > FACING else None
    )


def facing(table: Array, point: Array, limits: Limits, start: State, end_yaw: float | None) -> Trajectory:
    """Primitives with the yaw that faces a point all along them."""
    path = as_spline(table)
    end = float(path.knots[-1])

    def required(times: Array) -> Array:
        return bearings(path.evaluate(times.clip(0.0, end), 1)[0], point)

    last = yaw_toward(path.at(end)[0], point) if end_yaw is None else end_yaw
    return with_yaw(table, limits, start, last, False, required=required)


def leg_speeds(request: Request) -> list[float | None]:
    """The top speed on the way to each pose: its own, and no more than lets the yaw follow its `look_at`."""
    goal, limits = request.goal, request.config.limits
    speeds, before = list[float | None](), request.start.position
    for at in () if goal.waypoints is None else goal.waypoints:
        speed = at.speed or math.inf
        if at.look_at is not None:
            along, offset = (at.position - before)[:2], (at.look_at - before)[:2]
            gap = math.hypot(*offset - np.clip(offset @ along / (along @ along + 1e-12), 0, 1) * along)
            acceleration = limits.vehicle.yaw_acceleration if limits.vehicle else math.inf
            rate = min(TURNING_SHARE * limits.max_yaw_rate, math.sqrt(TURNING_SHARE * acceleration))
            speed = min(speed, rate * max(gap, NEAREST))
        speeds.append(speed if speed < limits.max_speed else None)
        before = at.position
    return speeds
