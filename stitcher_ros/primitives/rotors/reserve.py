"""Limits to plan a nominal flight with, which keep some of the rotors' range in reserve for torque.

A flight that is planned whole can be slowed wherever its rotors need it, so it needs little. One that may
be cut short at any instant needs enough for the worst join: jerk that reverses at the greatest tilt.
"""

import dataclasses
import functools
import math

import numpy as np

from stitcher_ros.compiled.vec import ZERO, norm
from stitcher_ros.primitives.envelope import LIFT, TOLERANCE, Envelope, allows
from stitcher_ros.primitives.quintic import Knot
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.vehicle import Vehicle

TILTS = np.linspace(0.02, 1.0, 50)  # Shares of the greatest tilt, of which the best is taken.
GREATEST_TILT = math.radians(50.0)  # Beyond this, holding a heading takes more torque than tilting does.
THRUST_SHARE = 0.5  # The most that thrust uses of the way from a hover to a rotor's least or most.
VERTICAL = 0.6  # Vertical acceleration, over the sideways one.
COINCIDENCE = 0.45  # Of the sum of the worst torques, which never all fall on one rotor. Random stops set it.
EASING = 0.6  # Each retry has this share of the jerk of the one before.
CHORD = 0.97  # The average of a turning thrust is a little shorter, and so turns a little faster.
BOLD_THRUST, BOLD_JERK = 0.9, 0.8  # Shares of the rotors' range, in a flight that is planned whole.
BOLD_SPEED = 0.995  # Of each top speed. It leaves room to move the flight by the millimetres that it misses.


@functools.lru_cache(32)
def bold_limits(limits: Limits, caution: float = 0.0) -> Limits:
    """Limits for a flight that is planned whole. As `caution` goes to 1, they become the nominal ones."""
    if (vehicle := limits.vehicle) is None:
        return limits
    (least, most), (tilting, _) = vehicle.thrust_range, vehicle.angular_authority
    speeds = ("max_speed", "max_climb_speed", "max_descent_speed")
    bold = {name: max(BOLD_SPEED * top, 0.01) for name in speeds if (top := getattr(limits, name))} | {
        "min_thrust": GRAVITY - min(BOLD_THRUST * (GRAVITY - least), CHORD * (GRAVITY - limits.min_thrust)),
        "max_thrust": min(GRAVITY + BOLD_THRUST * (most - GRAVITY), limits.max_thrust),
        "max_tilt_deg": limits.max_tilt_deg,
        "max_body_rate": max(CHORD * limits.max_body_rate, 0.001),
        "max_jerk": min(max(BOLD_JERK * GRAVITY * tilting * vehicle.window, 0.01), limits.max_jerk or 1e6),
    }
    for name in bold.keys() - speeds if caution else ():
        low, high = sorted((bold[name], gentle := getattr(nominal_limits(limits), name)))
        bold[name] = min(max(bold[name] ** (1 - caution) * gentle**caution, low), high)
    return dataclasses.replace(limits, **bold)  # type: ignore[arg-type]


def admitting(envelope: Envelope, start: Knot, widest: Envelope) -> Envelope:
    """An envelope, widened if that is needed to hold a start. Its speeds then become those of `widest`."""
    if allows(envelope, start.velocity, start.acceleration, ZERO):
        return envelope
    force, eased = start.acceleration + LIFT, 1 + TOLERANCE
    return envelope._replace(
        speed=max(widest.speed, norm(start.velocity) * eased),
        climb=max(widest.climb, start.velocity.z * eased),
        descent=max(widest.descent, -start.velocity.z * eased),
        min_thrust=min(envelope.min_thrust, norm(force) / eased),
        max_thrust=max(envelope.max_thrust, norm(force) * eased),
        cos_tilt=min(envelope.cos_tilt, force.z / (norm(force) * eased or 1.0)),
    )


@functools.lru_cache(32)
def nominal_limits(limits: Limits, retry: int = 0) -> Limits:
    """Limits to plan with, so that joins and stops keep `limits` and the rotors' range once averaged.

    That is no proof. Where the proof fails, each `retry` has less jerk, and allows the same states.
    With no vehicle, they are `limits` themselves.
    """
    if (vehicle := limits.vehicle) is None:
        return limits
    if retry:
        first = nominal_limits(limits)
        return dataclasses.replace(first, max_jerk=max((first.max_jerk or 0.0) * EASING**retry, 0.01))
    least, most = vehicle.thrust_range
    tilts = min(math.radians(limits.max_tilt_deg), GREATEST_TILT) * TILTS
    level = GRAVITY * np.tan(tilts)
    rise = np.minimum(VERTICAL * level, min(THRUST_SHARE * (most - GRAVITY), limits.max_thrust - GRAVITY))
    deepest = min(THRUST_SHARE * (GRAVITY - least), CHORD * (GRAVITY - limits.min_thrust))
    fall = np.minimum(VERTICAL * level, deepest)
    spare = 1.0 - np.maximum(rise / (most - GRAVITY), fall / (GRAVITY - least))
    jerks = _greatest_jerks(vehicle, limits.max_yaw_rate, tilts, GRAVITY - fall, spare)
    jerks = np.clip(jerks, 0.01, limits.max_jerk or 1e6)
    level = np.minimum(level, np.sqrt((GRAVITY + rise) ** 2 - GRAVITY**2))
    best = int(np.argmin(limits.max_speed / level + level / jerks))  # The time that a stop takes.
    return dataclasses.replace(
        limits,
        min_thrust=GRAVITY - fall[best],
        max_thrust=min(GRAVITY + rise[best], limits.max_thrust),
        max_tilt_deg=min(max(math.degrees(tilts[best]), 0.1), limits.max_tilt_deg),
        max_body_rate=max(CHORD * limits.max_body_rate, 0.001),
        max_jerk=jerks[best],
    )


def _greatest_jerks(
    vehicle: Vehicle, yaw_rate: float, tilts: np.ndarray, thrusts: np.ndarray, spare: np.ndarray
) -> np.ndarray:
    """For each tilt and least thrust, the jerk whose reversal takes a share `spare` of the authority.

    With ω the jerk over the thrust, the body accelerates at 2ω/τ in tilt. To hold its heading it accelerates
    in yaw at that times tan(tilt), and at about ω²/2 and 2ω·sin(tilt) times the yaw rate besides.
    """
    (tilting, yawing), per_rate = vehicle.angular_authority, 2.0 / vehicle.window
    yaw_rate = min(yaw_rate, math.sqrt(math.tau * vehicle.yaw_acceleration))  # That of a turn about.
    weight = 1.0 / (yawing * np.cos(tilts))
    a = COINCIDENCE * weight / 2
    b = COINCIDENCE * ((per_rate + yaw_rate) / tilting + weight * np.sin(tilts) * (per_rate + 2 * yaw_rate))
    c = np.maximum(spare - weight * vehicle.yaw_acceleration, 0.0)
    return np.asarray(thrusts * 2 * c / (b + np.sqrt(b**2 + 4 * a * c)))
