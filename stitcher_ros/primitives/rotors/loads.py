"""The proof that a published flight keeps its limits, and each rotor its range, at every instant.

A rotor's load is how far its thrust is from a hover's, as a share of the way to its least or its most. It
is no polynomial in time, so interval arithmetic bounds it, over steps as long as the bound allows.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inline, inner, kernel
from stitcher_ros.compiled.vec import Vec, clamp, most, norm
from stitcher_ros.primitives.envelope import TOLERANCE, Envelope, envelope_of
from stitcher_ros.primitives.rotors.interval import (
    Interval,
    Turn,
    polar,
    reciprocal,
    scaled,
    turn_of,
    unturned,
)
from stitcher_ros.primitives.rotors.sextic import Sextic, later, load_sextic, sextic_keeps_limits
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

FIRST_STEP, SHORTEST_STEP = 0.02, 1e-6  # Seconds. What is undecided over the shortest counts as a failure.
FAILED_STEP = 0.02  # Seconds between samples, once a piece has failed and only its peak load is sought.
BISECTIONS = 12
# What rounding may leave of a step at a join, in m/s³ and rad/s. A real one would take an infinite torque.
JERK_STEP, YAW_RATE_STEP = 1e-3, 1e-4

# Columns of the table of failures, which has a row for each piece that fails.
FIRST, PEAK_TIME, PEAK = range(3)


class Rotors(NamedTuple):
    """A vehicle and its yaw rate's limit, as the proof uses them. Thrusts are of one rotor, in N."""

    quarter_mass: float
    hover: float
    over_rise: float  # The reciprocal of the way from a hover up to the most thrust.
    over_fall: float
    inertia: Vec
    thrust_per_torque: Vec
    yaw_rate: float


class Demand(NamedTuple):
    """The thrust per unit mass, what each rotor gives for the torque about each axis in N, and the roll."""

    thrust: Interval
    x: Interval
    y: Interval
    z: Interval
    cos_roll: Interval


def rotors_of(limits: Limits) -> Rotors:
    """With no vehicle, the rotors carry no load."""
    yaw_rate, vehicle = limits.max_yaw_rate * (1 + TOLERANCE), limits.vehicle
    if vehicle is None:
        return Rotors(0.0, 0.0, 0.0, 0.0, Vec(0.0, 0.0, 0.0), Vec(0.0, 0.0, 0.0), yaw_rate)
    (low, high), hover = vehicle.rotor_thrust, vehicle.hover_thrust
    body = Vec(*vehicle.inertia), Vec(*vehicle.thrust_per_torque)
    return Rotors(vehicle.mass / 4, hover, 1 / (high - hover), 1 / (hover - low), *body, yaw_rate)


def first_overload(trajectory: Trajectory, limits: Limits) -> float | None:
    """The first time at which a flight is not proved to keep the limits and its rotors' range, if any.

    With a vehicle, a step in jerk or in yaw rate fails too.
    """
    found = failures(trajectory, envelope_of(limits), rotors_of(limits))
    return float(found[0, FIRST]) if len(found) else None


def failures(trajectory: Trajectory, envelope: Envelope, rotors: Rotors) -> Array:
    """For each piece that fails: when it first does, when its load peaks, and that load, or at least 1."""
    path, heading = trajectory.path.raised(6), trajectory.heading
    count = len(path.durations)
    found = np.empty((count, 3))
    durations, spans = (
        np.ascontiguousarray(path.durations, float),
        np.ascontiguousarray(heading.durations, float),
    )
    pieces = np.ascontiguousarray(path.derivatives.reshape(count, -1), float)
    yaws = np.ascontiguousarray(heading.derivatives[..., 0], float)
    return found[: _prove(envelope, rotors, durations, pieces, spans, yaws, found)]


@direct
@kernel
def _prove(
    envelope: Envelope, rotors: Rotors, durations: Array, path: Array, spans: Array, yaws: Array, found: Array
) -> int:
    count, began, step = 0, 0.0, FIRST_STEP
    span, span_began = 0, 0.0  # The piece of the heading.
    has_rotors, jerk, yaw_rate = rotors.hover > 0.0, load_sextic(path, 0).jerk, yaws[0, 1]
    for row in range(len(durations)):
        piece, duration = load_sextic(path, row), durations[row]
        first = _first_over_limit(envelope, piece, duration)
        if has_rotors and not norm(piece.jerk - jerk) <= JERK_STEP:
            first = 0.0
        t, peak_time, peak = 0.0, first, 1.0
        while True:  # Over the parts of the piece that share one piece of the heading.
            is_last = span + 1 == len(spans) or span_began + spans[span] - began >= duration
            end, lead = duration if is_last else span_began + spans[span] - began, began - span_began
            spin = yaws[span, 2]
            rate = yaws[span, 1] + lead * spin  # These two hold at the piece's start.
            yaw = yaws[span, 0] + 0.5 * lead * (yaws[span, 1] + rate)
            if has_rotors and not abs(rate + t * spin - yaw_rate) <= YAW_RATE_STEP:
                first = min(first, t)
            yaw_rate = rate + end * spin
            if not most(abs(rate + t * spin), abs(yaw_rate)) <= rotors.yaw_rate:
                first = min(first, t)
            while has_rotors and t < end:
                failed = first < math.inf
                length = min(most(FAILED_STEP, 1e-3 * duration) if failed else step, end - t)
                middle = t + 0.5 * length
                heading = Vec(yaw + middle * (rate + 0.5 * middle * spin), rate + middle * spin, spin)
                load, bound = _load(rotors, later(piece, middle), heading, 0.5 * length)
                if load > peak:
                    peak_time, peak = middle, load
                if failed or bound <= 1.0:
                    t = end if length == end - t else t + length
                elif not load < 1.0 or length <= SHORTEST_STEP:
                    first = t
                # The bound's excess over the load grows about as the step does.
                ratio = 0.8 * (1.0 - load) / (bound - load) if bound < math.inf else 0.0
                if not failed and (length == step or not bound <= 1.0):
                    step = most(length * clamp(ratio, 0.25, 4.0), SHORTEST_STEP)
            if is_last:
                break
            t, span, span_began = end, span + 1, span_began + spans[span]
        if first < math.inf:
            found[count, FIRST], found[count, PEAK] = began + first, peak
            found[count, PEAK_TIME] = began + (peak_time if peak_time < math.inf else first)
            count, step = count + 1, FIRST_STEP
        began, jerk = began + duration, later(piece, duration).jerk
    return count


@inner
def _first_over_limit(envelope: Envelope, piece: Sextic, duration: float) -> float:
    """How long a piece keeps an envelope. Infinite if it always does."""
    kept, broken, trial = 0.0, math.inf, duration
    for _ in range(BISECTIONS):
        if not sextic_keeps_limits(envelope, piece, trial):
            broken = trial
        elif broken == math.inf:
            return math.inf
        else:
            kept = trial
        trial = 0.5 * (kept + broken)
    return kept


@inner
def _load(rotors: Rotors, now: Sextic, heading: Vec, reach: float) -> tuple[float, float]:
    """The greatest load on any rotor now, and a bound on it within `reach` seconds of now."""
    thrust, x, y, z, _ = demand(rotors, now, heading, reach, 0.0)
    common = rotors.quarter_mass * thrust.middle - rotors.hover
    # Each pair of opposite rotors shares a sign in yaw, and has opposite signs in roll and pitch.
    clockwise, counter = abs(x.middle - y.middle), abs(x.middle + y.middle)
    rise = common + most(clockwise + z.middle, counter - z.middle)
    fall = most(clockwise - z.middle, counter + z.middle) - common
    radius = rotors.quarter_mass * thrust.radius + x.radius + y.radius + z.radius
    load = most(rise * rotors.over_rise, fall * rotors.over_fall)
    return load, most((rise + radius) * rotors.over_rise, (fall + radius) * rotors.over_fall)


@inline
def demand(rotors: Rotors, now: Sextic, heading: Vec, reach: float, least_cos: float) -> Demand:
    """What a flight asks within `reach` seconds of now, by the equations of `States` and then Euler's.

    `heading` is the yaw and its two derivatives. At a roll of 90° no finite torque holds a yaw, so a caller
    that proves nothing may give a `least_cos` of the roll.
    """
    fx, jx, sx = _ranges(now, 0, reach)
    fy, jy, sy = _ranges(now, 1, reach)
    az, jz, sz = _ranges(now, 2, reach)
    yaw_rate = Interval(heading.y, reach * abs(heading.z))
    yaw = turn_of(math.cos(heading.x), math.sin(heading.x), reach * (abs(heading.y) + yaw_rate.radius))
    ahead, left = unturned(yaw, fx, fy)
    upright, pitch = polar(Interval(az.middle + GRAVITY, az.radius), ahead)
    thrust, roll = polar(upright, scaled(-1.0, left))
    over_thrust = reciprocal(thrust)
    over_cos = reciprocal(Interval(most(roll.cos.middle, least_cos), roll.cos.radius))

    q, p, growth = _over_thrust_in_body(yaw, pitch, roll, over_thrust, jx, jy, jz)
    r = (yaw_rate * pitch.cos - q * roll.sin) * over_cos
    dq, dp, _ = _over_thrust_in_body(yaw, pitch, roll, over_thrust, sx, sy, sz)
    pr, qr, growth = p * r, q * r, scaled(2.0, growth)
    dp, dq = dp - growth * p + qr, dq - growth * q - pr
    coupling = (q * roll.cos - r * roll.sin) * (p + scaled(2.0, yaw_rate * pitch.sin))
    dr = (scaled(heading.z, pitch.cos) - coupling - dq * roll.sin) * over_cos

    (ix, iy, iz), gain = rotors.inertia, rotors.thrust_per_torque
    x = scaled(gain.x, scaled(ix, dp) + scaled(iz - iy, qr))
    y = scaled(gain.y, scaled(iy, dq) + scaled(ix - iz, pr))
    z = scaled(gain.z, scaled(iz, dr) + scaled(iy - ix, p * q))
    return Demand(thrust, x, y, z, roll.cos)


@inner
def _ranges(now: Sextic, axis: int, reach: float) -> tuple[Interval, Interval, Interval]:
    """Acceleration, jerk and snap along an axis, within `reach` seconds of now."""
    j, s, c, p = now.jerk[axis], now.snap[axis], abs(now.crackle[axis]), abs(now.pop[axis])
    r2, r3, r4 = reach / 2, reach * (1 / 3), reach / 4
    acceleration = Interval(now.acceleration[axis], reach * (abs(j) + r2 * (abs(s) + r3 * (c + r4 * p))))
    return acceleration, Interval(j, reach * (abs(s) + r2 * (c + r3 * p))), Interval(s, reach * (c + r2 * p))


@inner
def _over_thrust_in_body(
    yaw: Turn, pitch: Turn, roll: Turn, over_thrust: Interval, x: Interval, y: Interval, z: Interval
) -> tuple[Interval, Interval, Interval]:
    """A vector's parts ahead, to the right and up in the body frame, each over the thrust."""
    ahead, left = unturned(yaw, x, y)
    up, ahead = unturned(pitch, z, ahead)
    up, right = unturned(roll, up, scaled(-1.0, left))
    return ahead * over_thrust, right * over_thrust, up * over_thrust
