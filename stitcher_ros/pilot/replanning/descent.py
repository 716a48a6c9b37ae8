"""A landing's last leg: straight down, through the clearance."""

import math

import numpy as np

from stitcher_ros.compiled.vec import ZERO, as_vec
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.replanning.request import Request
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import COLUMNS, Knot, join, store_piece
from stitcher_ros.search.collision.known import flight_keeps_limits
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.plan import Plan, Stats

DESCENT_SPEED = 0.5  # m/s, at most.
PEAK = 15 / 8  # The top speed of a quintic from rest to rest, over its mean.
STRETCH = 1.25
OVER = 0.02  # Metres from the vertical, within which a vehicle is over its landing site.


def can_descend(request: Request) -> bool:
    """Whether only the descent is left, and the start is at rest straight above its end."""
    goal, start = request.goal, request.start
    if goal.approach is None or len(goal) > 1 or is_moving(start):
        return False
    return (
        math.dist(start.position[:2], goal.positions[0, :2]) <= OVER
        and start.position[2] <= goal.approach[2] + OVER
    )


def descent(request: Request) -> Leg:
    """The gentle quintic from the start down to the goal's height."""
    start, limits = request.start, request.config.limits
    end = np.append(start.position[:2], min(request.goal.positions[0, 2], start.position[2]))
    ends = (Knot(as_vec(position), ZERO, ZERO) for position in (start.position, end))
    top, bottom, table = *ends, np.empty((1, COLUMNS))
    duration = max(PEAK * (start.position[2] - end[2]) / DESCENT_SPEED, 0.1)
    store_piece(table, 0, join(top, bottom, duration))
    while not flight_keeps_limits(envelope_of(limits), table):
        store_piece(table, 0, join(top, bottom, duration := STRETCH * duration))
    trajectory = with_yaw(table, limits, start, None, face_travel=False)
    return Leg(
        request.goal, end[None], start, Plan(trajectory, np.array([start.position, end]), Stats()), trajectory
    )
