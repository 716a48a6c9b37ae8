"""Limits for a nominal flight that may be cut short or replanned at any instant.

A flight that is planned whole can be slowed wherever its rotors need it. A stop cannot, so these limits
leave the rotors enough in reserve for the worst join: jerk that reverses at the greatest tilt.
"""

import dataclasses
import functools
import math

import numpy as np

from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.vehicle import Vehicle

TILTS = np.linspace(0.02, 1.0, 50)  # Shares of the greatest tilt, of which the best is taken.
GREATEST_TILT = math.radians(50.0)  # Beyond this, holding a heading takes more torque than tilting does.
THRUST_SHARE = 0.5  # The most that thrust uses of the way from a hover to a rotor's least or most.
VERTICAL = 0.6  # Vertical acceleration, over the sideways one.
COINCIDENCE = 0.45  # Of the sum of the worst torques, which never all fall on one rotor. Random stops set it.
EASING = 0.6  # Each retry has this share of the jerk of the one before.
CHORD = 0.97  # The average of a turning thrust is a little shorter, and so turns a little faster.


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
