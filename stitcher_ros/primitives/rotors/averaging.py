"""The moving average that gives a flight continuous jerk.

A nominal flight q is a chain of quintics, whose jerk steps. The published flight is p(t) = ∫q(s)ds/τ over s
from t − τ to t, where τ is the vehicle's `window`. It is piecewise of degree six, keeps every convex limit
that q keeps, and stays within a·τ²/24 of q(t − τ/2), where a bounds the acceleration.
"""

import math

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, store
from stitcher_ros.primitives.quintic import (
    DURATION,
    Knot,
    Primitive,
    after,
    as_table,
    knot_at,
    load_piece,
    position_at,
    store_knot,
)
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Nominal, Trajectory

SEXTIC_COLUMNS = 21  # Position and its six derivatives.
GAUSS_NODE = math.sqrt(0.15)  # Three nodes, this share of an interval apart, integrate a quintic exactly.
GAUSS_MIDDLE, GAUSS_SIDE = 8 / 18, 5 / 18


def window_of(limits: Limits) -> float:
    """Seconds over which a flight is averaged. It depends on the vehicle alone, and is 0 with none."""
    return 0.0 if limits.vehicle is None else limits.vehicle.window


def deviation_of(limits: Limits) -> float:
    """The furthest, in m, that a published flight gets from the nominal one of half a window before."""
    cos_tilt = math.cos(math.radians(limits.max_tilt_deg))
    # Acceleration is thrust less gravity, so it is greatest at the most tilt, with the least or most thrust.
    f = (
        limits.max_thrust
        if limits.min_thrust + limits.max_thrust > 2 * GRAVITY * cos_tilt
        else limits.min_thrust
    )
    return math.sqrt(f**2 + GRAVITY**2 - 2 * f * GRAVITY * cos_tilt) * window_of(limits) ** 2 / 24


def published(
    nominal: Trajectory, limits: Limits, since: float = 0.0, before: Spline | None = None
) -> Trajectory:
    """The flight to fly for a nominal one, from a time on. It ends a window later, and has the same yaw.

    At each time it depends only on the window before, which at first may lie on the path `before`. With no
    vehicle, it is the nominal flight itself.
    """
    if limits.vehicle is None:
        return nominal.between(since, nominal.duration) if since else nominal
    window, since = limits.vehicle.window, min(max(since, 0.0), nominal.duration)
    heading = nominal.heading.between(since, nominal.duration) if since else nominal.heading
    whole = _after(before, nominal.path).later(since)
    path = averaged(as_table(whole.path), window, whole.time)
    return Trajectory(path, heading.held(window), limits.vehicle, whole)


def published_path(path: Spline, limits: Limits, before: Spline | None) -> Spline:
    """The same for a path that has no yaw yet."""
    if limits.vehicle is None:
        return path
    whole = _after(before, path)
    return averaged(as_table(whole.path), limits.vehicle.window, whole.time)


def _after(before: Spline | None, path: Spline) -> Nominal:
    return Nominal(path, 0.0) if before is None else Nominal(before.then(path), before.knots[-1].item())


def averaged(table: Array, window: float, since: float = 0.0) -> Spline:
    """The moving average of a table of primitives, from a time on.

    After its end the flight hovers. Before its start it has no jerk, which from rest is a hover too.
    """
    most = 2 * len(table) + 2
    durations, sextics = np.empty(most), np.empty((most, SEXTIC_COLUMNS))
    table = np.ascontiguousarray(table, float)
    count = _average(table, window, since, np.empty(len(table) + 3), durations, sextics)
    return Spline(durations[:count], sextics[:count].reshape(count, 7, 3))


@direct
@kernel
def _average(table: Array, window: float, since: float, knots: Array, durations: Array, out: Array) -> int:
    """A piece ends wherever either end of the window passes a knot. Returns how many there are."""
    last = len(table) + 1
    knots[0], knots[1] = -window, 0.0
    for row in range(len(table)):
        knots[row + 2] = knots[row + 1] + table[row, DURATION]
    knots[last + 1] = knots[last] + window
    time, count, front, back = min(since, knots[last]), 0, 0, 0
    while time < knots[last + 1]:
        while knots[front + 1] <= time:
            front += 1
        while knots[back + 1] + window <= time:
            back += 1
        newest = after(_padded_piece(table, front, window), time - knots[front])
        oldest = after(_padded_piece(table, back, window), time - window - knots[back])
        position, velocity, acceleration = ZERO, ZERO, ZERO
        for index in range(back, front + 1):
            begin = max(time - window, knots[index]) - knots[index]
            end = min(time, knots[index + 1]) - knots[index]
            part = _integral(_padded_piece(table, index, window), begin, end, newest.position)
            position, velocity = position + part.position, velocity + part.velocity
            acceleration = acceleration + part.acceleration
        r = 1.0 / window
        store_knot(out, count, Knot(newest.position + r * position, r * velocity, r * acceleration))
        store(out, count, 9, r * (newest.acceleration - oldest.acceleration))
        store(out, count, 12, r * (newest.jerk - oldest.jerk))
        store(out, count, 15, r * (newest.snap - oldest.snap))
        store(out, count, 18, r * (newest.crackle - oldest.crackle))
        until = min(knots[front + 1], knots[back + 1] + window)
        durations[count], time, count = until - time, until, count + 1
    return count


@inner
def _padded_piece(table: Array, index: int, window: float) -> Primitive:
    """A primitive of the flight, once one has been put before it and one after."""
    piece = load_piece(table, min(max(index - 1, 0), len(table) - 1))
    if index == 0:
        coasting = Primitive(piece.position, piece.velocity, piece.acceleration, ZERO, ZERO, ZERO, 0.0)
        return after(coasting, -window)
    if index > len(table):
        return Primitive(position_at(piece, piece.duration), ZERO, ZERO, ZERO, ZERO, ZERO, window)
    return piece


@inner
def _integral(piece: Primitive, begin: float, end: float, origin: Vec) -> Knot:
    """The integral of the state between two times, with the position measured from an origin."""
    position, velocity, acceleration = ZERO, ZERO, ZERO
    for node in range(-1, 2):
        knot = knot_at(piece, begin + (0.5 + node * GAUSS_NODE) * (end - begin))
        weight = (GAUSS_SIDE if node else GAUSS_MIDDLE) * (end - begin)
        position, velocity = position + weight * (knot.position - origin), velocity + weight * knot.velocity
        acceleration = acceleration + weight * knot.acceleration
    return Knot(position, velocity, acceleration)
