"""The one place where ROS's frames and PX4's meet.

ROS has an east-north-up (ENU) world and a forward-left-up body, and writes quaternions xyzw.
PX4 has a north-east-down (NED) world and a forward-right-down body, and writes them wxyz.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from stitcher_ros.px4.link import Estimate
from stitcher_ros.values.reference import Setpoint
from stitcher_ros.values.state import Array

_ENU_FROM_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
_FLIP_BODY = Rotation.from_matrix([[1, 0, 0], [0, -1, 0], [0, 0, -1]])  # Its own inverse.


class MapFrame:
    """The map, in which PX4's local origin lies at `origin` and east lies `yaw` anticlockwise from x."""

    def __init__(self, origin: ArrayLike = (0.0, 0.0, 0.0), yaw: float = 0.0) -> None:
        self._origin = np.array(origin, float)
        self._north = yaw + math.pi / 2
        from_ned = Rotation.from_euler("z", yaw) * _ENU_FROM_NED
        self._axes = from_ned.as_matrix()
        # A product of quaternions is linear in each, and a matrix is far quicker than SciPy for one.
        self._attitudes = np.transpose(
            [(from_ned * rotation_of(unit) * _FLIP_BODY).as_quat() for unit in np.eye(4)]
        )

    def shift(self, offset: Array) -> None:
        """Move PX4's origin in the map."""
        self._origin = self._origin + offset

    def from_px4(self, estimate: Estimate) -> Estimate:
        """PX4's estimate, in the map."""
        return estimate._replace(
            position=self._axes @ estimate.position + self._origin,
            velocity=self._axes @ estimate.velocity,
            attitude=self._attitudes @ estimate.attitude / np.linalg.norm(estimate.attitude),
            body_rate=estimate.body_rate * (1, -1, -1),
        )

    def to_px4(self, setpoint: Setpoint) -> Setpoint:
        """A setpoint in the map, in NED, with its yaw from -π to π."""
        return Setpoint(
            position=self._axes.T @ (setpoint.position - self._origin),
            velocity=self._axes.T @ setpoint.velocity,
            acceleration=self._axes.T @ setpoint.acceleration,
            jerk=self._axes.T @ setpoint.jerk,
            yaw=math.remainder(self._north - setpoint.yaw, math.tau),
            yaw_rate=-setpoint.yaw_rate,
        )


def ned_estimate(
    position: ArrayLike,
    velocity: ArrayLike,
    attitude: ArrayLike,
    body_rate: ArrayLike,
    resets: int,
    *,
    velocity_in_body: bool,
    time: float = 0.0,
) -> Estimate | None:
    """An estimate from the fields of PX4's odometry, or None while PX4 marks a part of it unknown."""
    place, motion, turn, rate = (np.array(part, float) for part in (position, velocity, attitude, body_rate))
    if not (np.isfinite([*place, *motion, *turn]).all() and turn.any()):
        return None
    if velocity_in_body:
        motion = rotation_of(turn).apply(motion)
    # Nothing here steers by the body rate, so an unknown one is no reason to lose the rest.
    return Estimate(place, motion, turn, np.nan_to_num(rate), resets, time)


def rotation_of(wxyz: Array) -> Rotation:
    """The rotation of one of PX4's quaternions."""
    return Rotation.from_quat(np.roll(wxyz, -1))
