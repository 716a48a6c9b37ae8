"""The waypoints of a whole flight: its routes end to end, with room to cruise on long legs."""

import math
from itertools import pairwise

import numpy as np

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.compiled.vec import load, norm, store
from stitcher_ros.primitives.envelope import Envelope, ramp_time, top_speed
from stitcher_ros.values.state import Array

SAME_PLACE = 1e-8  # Metres.
RAMP_SHARE = 0.8  # A ramp's length, over the distance that top speed covers in the ramp's time.
LONG_LEG = 2.5  # Ramps.
PAPER_LEG = 12.5  # Metres: the longest leg in the planner that the paper's authors released.


def lay_out(envelope: Envelope, time_weight: float, routes: list[Array], cruise: bool) -> tuple[Array, Array]:
    """The waypoints (n, 3) without repeats, and which of them the user asked to fly through.

    One quintic cannot speed up, hold a speed and slow down. So with `cruise`, a long leg gets a waypoint
    one ramp from each of its ends. Without, it is cut into equal parts.
    """
    if not cruise:
        routes = [_cut_evenly(route) for route in routes]
    capacity = 3 * sum(len(route) for route in routes)
    waypoints, pinned, count = np.empty((capacity, 3)), np.zeros(capacity, bool), 1
    waypoints[0] = routes[0][0]
    for route in routes:
        count = _add_route(envelope, time_weight, route, cruise, waypoints, count)
        pinned[count - 1] = True
    return waypoints[:count], pinned[:count]


def _cut_evenly(route: Array) -> Array:
    points = [route[0]]
    for start, end in pairwise(route):
        parts = math.ceil(math.dist(start, end) / PAPER_LEG)
        points += [*(start + part / parts * (end - start) for part in range(1, parts)), end]
    return np.array(points)


@kernel
def _add_route(
    envelope: Envelope, time_weight: float, route: Array, cruise: bool, waypoints: Array, count: int
) -> int:
    for index in range(1, len(route)):
        start, end = load(waypoints, count - 1, 0), load(route, index, 0)
        leg = end - start
        if norm(leg) < SAME_PLACE:
            continue
        ramp = RAMP_SHARE * top_speed(envelope, leg) * ramp_time(envelope, time_weight, leg) / norm(leg)
        if cruise and LONG_LEG * ramp < 1.0:
            store(waypoints, count, 0, start + ramp * leg)
            store(waypoints, count + 1, 0, end - ramp * leg)
            count += 2
        store(waypoints, count, 0, end)
        count += 1
    return count
