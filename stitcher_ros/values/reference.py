"""A trajectory as a controller receives it: samples and a start time, smooth again in between."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from stitcher_ros.values.errors import invalid_input

Vector = NDArray[np.float64]


def heading(attitude: Vector) -> Vector:
    """The way that the nose points, which is the Z-Y-X Euler yaw, for xyzw attitudes (..., 4)."""
    x, y, z, w = attitude.T
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class Setpoint(NamedTuple):
    """Where the vehicle should be at one instant, in the world frame and SI units."""

    position: Vector
    velocity: Vector
    acceleration: Vector
    jerk: Vector
    yaw: float  # Continuous along a reference, so it may pass ±π.
    yaw_rate: float

    @classmethod
    def at_rest(cls, position: ArrayLike, yaw: float) -> "Setpoint":
        """A hover."""
        return cls(np.array(position, float), np.zeros(3), np.zeros(3), np.zeros(3), float(yaw), 0.0)


class Reference:
    """Samples of a flight, taken `times` seconds after `start_time` on the follower's clock.

    `position`, `velocity` and `acceleration` are (n, 3), and `yaw` is (n,), wrapped or not.
    """

    def __init__(
        self,
        start_time: float,
        times: ArrayLike,
        position: ArrayLike,
        velocity: ArrayLike,
        acceleration: ArrayLike,
        yaw: ArrayLike,
    ) -> None:
        columns = [np.asarray(column, float) for column in (times, position, velocity, acceleration, yaw)]
        times, position, velocity, acceleration, yaw = columns
        if len(times) == 0:
            raise invalid_input("The trajectory has no points.")
        if not all(np.isfinite(column).all() for column in columns):
            raise invalid_input("The trajectory holds a value that is not finite.")
        if (np.diff(times) <= 0).any():
            raise invalid_input("The trajectory's times must increase from point to point.")

        yaw = np.unwrap(yaw)
        self.start_time = float(start_time + times[0])
        self.end_time = float(start_time + times[-1])
        self._end = Setpoint.at_rest(position[-1], yaw[-1])
        if len(times) > 1:
            # Jerk comes from the velocity's spline, because differences of large coordinates are noisy.
            self._position = CubicHermiteSpline(times - times[0], position, velocity)
            self._velocity = CubicHermiteSpline(times - times[0], velocity, acceleration)
            self._yaw = PchipInterpolator(times - times[0], yaw)

    @classmethod
    def hover(cls, position: ArrayLike, yaw: float = 0.0, start_time: float = 0.0) -> "Reference":
        """Stay at one place."""
        still = np.zeros((1, 3))
        return cls(start_time, [0.0], np.reshape(position, (1, 3)), still, still, [yaw])

    def at(self, now: float) -> Setpoint:
        """The setpoint at a time on the clock: the first sample before the start, a hover from the end on."""
        now = max(now, self.start_time)
        if now >= self.end_time:
            return self._end
        elapsed = now - self.start_time
        return Setpoint(
            position=self._position(elapsed),
            velocity=self._velocity(elapsed),
            acceleration=self._velocity(elapsed, 1),
            jerk=self._velocity(elapsed, 2),
            yaw=float(self._yaw(elapsed)),
            yaw_rate=float(self._yaw(elapsed, 1)),
        )
