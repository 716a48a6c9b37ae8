"""What is left of the flight that a state was taken from.

No search can promise to find a way that is a hair's breadth wide, but that flight is such a way. It may have
been planned for another map or other limits, so it is proved again before it is used.
"""

import math

import numpy as np

from stitcher_ros.primitives.envelope import Envelope
from stitcher_ros.primitives.quintic import DURATION, as_spline, as_table
from stitcher_ros.search.collision.known import flight_keeps_limits, safe_time
from stitcher_ros.search.request import STILL
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import PATH_DEGREE
from stitcher_ros.world.obstacle_map import ObstacleMap

SAME_PLACE = 1e-7  # Metres.


def time_left(state: State) -> float:
    """How long the state's flight goes on. Infinite if it has none."""
    return math.inf if state.source is None else sum(state.source[0].durations.tolist()) - state.source[1]


def rest_of_flight(envelope: Envelope, state: State, goal: Array | None = None) -> Array | None:
    """The primitives that are left, if they keep the limits and end at rest, at any goal that is given."""
    if state.source is None or time_left(state) <= 0.0 or state.source[0].degree != PATH_DEGREE:
        return None
    path, time = state.source
    path = path.between(time, time + time_left(state))
    first, last = path.evaluate(path.knots[[0, -1]], 3).transpose(1, 0, 2)
    if (
        np.abs(first - (state.position, state.velocity, state.acceleration)).max() > STILL
        or np.abs(last[1:]).max() > STILL
        or (goal is not None and math.dist(last[0], goal) > SAME_PLACE)
    ):
        return None
    table = as_table(path)
    return table[table[:, DURATION] > 0.0] if flight_keeps_limits(envelope, table) else None


def remainder(
    world: ObstacleMap, envelope: Envelope, state: State, goal: Array | None = None
) -> Array | None:
    """The same, if they are also safe on a known map."""
    if (table := rest_of_flight(envelope, state, goal)) is None:
        return None
    return table if safe_time(world, as_spline(table), goal is not None) == math.inf else None
