"""Estimates from LOCAL_POSITION_NED and ATTITUDE_QUATERNION, for firmware that has no ODOMETRY stream.

PX4 leaves that stream out of every build with CONSTRAINED_FLASH.
"""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.px4.frames import ned_estimate, rotation_of
from stitcher_ros.px4.link import Estimate

_OLDEST_ATTITUDE = 0.2  # Seconds from a position.
# These messages count no resets. So a change is taken for one if it is more than a filter's usual correction,
_CORRECTIONS = np.array([0.05, 0.2, math.radians(3)])  # in m, m/s and rad,
_MOST_ACCELERATION, _MOST_ANGULAR_ACCELERATION = 20.0, 100.0  # and than the vehicle could make, in SI units.


class LocalPositionEstimates:
    """Pairs each position with the latest attitude, and counts the jumps between them as resets."""

    def __init__(self) -> None:
        self._attitude: Any = None
        self._last: Estimate | None = None

    def take_attitude(self, message: Any) -> None:
        self._attitude = message

    def take_position(self, message: Any) -> Estimate | None:
        """The estimate at a position's time, or None without a valid attitude from near that time."""
        if (attitude := self._attitude) is None:
            return None
        age = (message.time_boot_ms - attitude.time_boot_ms) / 1e3
        estimate = ned_estimate(
            (message.x, message.y, message.z),
            (message.vx, message.vy, message.vz),
            (attitude.q1, attitude.q2, attitude.q3, attitude.q4),
            (attitude.rollspeed, attitude.pitchspeed, attitude.yawspeed),
            self._last.resets if self._last else 0,
            velocity_in_body=False,
            time=message.time_boot_ms / 1e3,
        )
        if estimate is None or abs(age) > _OLDEST_ATTITUDE:
            return None
        estimate = estimate._replace(attitude=np.roll(_attitude_after(estimate, age).as_quat(), 1))
        if self._last and _has_jumped(self._last, estimate):
            estimate = estimate._replace(resets=estimate.resets + 1)
        self._last = estimate
        return estimate


def _attitude_after(estimate: Estimate, seconds: float) -> Rotation:
    return rotation_of(estimate.attitude) * Rotation.from_rotvec(estimate.body_rate * seconds)


def _has_jumped(before: Estimate, after: Estimate) -> bool:
    span = after.time - before.time
    changes = (
        np.linalg.norm(after.position - before.position - before.velocity * span),
        np.linalg.norm(after.velocity - before.velocity),
        (_attitude_after(before, span).inv() * rotation_of(after.attitude)).magnitude(),
    )
    flown = (
        _MOST_ACCELERATION * span**2 / 2,
        _MOST_ACCELERATION * span,
        _MOST_ANGULAR_ACCELERATION * span**2 / 2,
    )
    return bool((changes > _CORRECTIONS + flown).any())
