"""The waypoints of a whole flight: its routes end to end, with room to cruise on long legs."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import kernel
from stitcher_ros.compiled.vec import dot, load, norm, store
from stitcher_ros.primitives.envelope import TOLERANCE, Envelope, no_faster, ramp_time, top_speed
from stitcher_ros.primitives.quintic import Knot
from stitcher_ros.values.state import Array
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.slow_legs import slow_legs

SAME_PLACE = 1e-8  # Metres.
RAMP_SHARE = 0.8  # A ramp's length, over the distance that top speed covers in the ramp's time.
LONG_LEG = 2.5  # Ramps.
PAPER_LEG = 12.5  # Metres: the longest leg in the planner that the paper's authors released.
SLOWING = (
    0.7  # The way that slowing down is given, over that which the first speed covers in the ramp's time.
)
EASING = 0.25  # Seconds for which a start that is too fast may still gain speed.


def lay_out(envelope: Envelope, time_weight: float, routes: list[Array], cruise: bool) -> tuple[Array, Array]:
    """The waypoints (n, 3) without repeats, and which of them the user asked to fly through.

    One quintic cannot speed up, hold a speed and slow down. So with `cruise`, a long leg gets a waypoint
    one ramp from each of its ends. Without, it is cut into equal parts.
    """
    if not cruise:
        routes = [_cut_evenly(route) for route in routes]
    capacity = 3 * sum(map(len, routes))
    waypoints, pinned, count = np.empty((capacity, 3)), np.empty(capacity, bool), 0
    for route in routes:
        count = _add_route(
            envelope, time_weight, np.ascontiguousarray(route, float), cruise, waypoints, pinned, count
        )
    return waypoints[:count], pinned[:count]


def lay_out_by_speed(
    envelope: Envelope,
    time_weight: float,
    routes: list[Array],
    cruise: bool,
    start: Knot,
    speeds: Sequence[float | None],
    zones: Zones,
) -> tuple[Array, Array, Array]:
    """As `lay_out`, and the top speed of each leg: its route's, or that of a slow zone which it crosses."""
    waypoints, pinned, tops = [routes[0][:1]], [np.zeros(1, bool)], [np.empty(0)]
    for index, (route, speed) in enumerate(zip(routes, speeds, strict=True)):
        points, caps = slow_legs(zones, route)
        caps = np.minimum(np.minimum(caps, speed or math.inf) * (1 + TOLERANCE), envelope.speed)
        if index == 0 and len(caps) and norm(start.velocity) > caps[0]:
            points, caps = _slowing_down(envelope, time_weight, start, points, caps)
        for first, end in runs_of(caps):
            run = np.concatenate((waypoints[-1][-1:], points[first + 1 : end + 1]))
            laid = lay_out(no_faster(envelope, float(caps[first])), time_weight, [run], cruise)[0][1:]
            if len(laid):
                waypoints.append(laid)
                pinned.append(np.zeros(len(laid), bool))
                tops.append(np.full(len(laid), caps[first]))
        pinned[-1][-1] = True
    return np.concatenate(waypoints), np.concatenate(pinned), np.concatenate(tops)


def runs_of(speeds: Array) -> list[tuple[int, int]]:
    """The first index of each run of equal speeds, and the one after its last."""
    changes = np.flatnonzero(speeds[1:] != speeds[:-1]) + 1
    return list(pairwise([0, *changes.tolist(), len(speeds)])) if len(speeds) else []


def _slowing_down(
    envelope: Envelope, time_weight: float, start: Knot, points: Array, caps: Array
) -> tuple[Array, Array]:
    """A route and its top speeds, which a start that is too fast is spared until it can have slowed."""
    speed = norm(start.velocity)
    peak = min(speed + EASING * max(dot(start.velocity, start.acceleration) / speed, 0.1), envelope.speed)
    way = SLOWING * peak * ramp_time(no_faster(envelope, peak - caps[0] / 2), time_weight, start.velocity)
    along = np.append(0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    if (leg := int(np.searchsorted(along, way))) < len(points):
        points = np.insert(points, leg, [np.interp(way, along, axis) for axis in points.T], axis=0)
        caps = np.insert(caps, leg, caps[leg - 1])
    caps[:leg] = np.maximum(caps[:leg], peak)
    return points, caps


def _cut_evenly(route: Array) -> Array:
    points = [route[0]]
    for start, end in pairwise(route):
        parts = math.ceil(math.dist(start, end) / PAPER_LEG)
        points += [*(start + part / parts * (end - start) for part in range(1, parts)), end]
    return np.array(points)


@direct
@kernel
def _add_route(
    envelope: Envelope,
    time_weight: float,
    route: Array,
    cruise: bool,
    waypoints: Array,
    pinned: Array,
    count: int,
) -> int:
    """Add to the `count` waypoints so far, and return how many there are then."""
    for index in range(count, count + 3 * len(route)):
        pinned[index] = False
    if count == 0:
        store(waypoints, 0, 0, load(route, 0, 0))
        count = 1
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
    pinned[count - 1] = True
    return count
