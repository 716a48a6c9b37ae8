"""A flight, as a function of time."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State, States, checked_angle, checked_vector
from stitcher_ros.values.vehicle import Vehicle

PATH_DEGREE = 5
YAW_DEGREE = 2
_QUADRATURE_PARTS, _QUADRATURE_NODES = 8, 5


class Trajectory:
    """Position and yaw from time 0 to `duration`, in seconds. The planner makes these."""

    def __init__(self, path: Spline, heading: Spline, vehicle: Vehicle | None = None) -> None:
        self.path, self.heading, self.vehicle = path, heading, vehicle
        self.duration = float(path.durations.cumsum()[-1])

    @classmethod
    def hover(cls, position: ArrayLike, yaw: float = 0.0, duration: float = 0.0) -> "Trajectory":
        """A flight that stays where it is."""
        yaw, duration = checked_angle("yaw", yaw), checked_number("duration", duration, 0.0)
        path = Spline.constant(checked_vector("position", position), PATH_DEGREE, duration)
        return cls(path, Spline.constant(np.array([yaw]), YAW_DEGREE, duration))

    @cached_property
    def length(self) -> float:
        """The distance flown, in metres."""
        # Speed has a corner wherever the flight turns back, so each piece is integrated in several parts.
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
        shares = (np.arange(_QUADRATURE_PARTS)[:, None] + (nodes + 1) / 2).ravel() / _QUADRATURE_PARTS
        times = self.path.knots[:-1, None] + np.outer(self.path.durations, shares)
        speeds = np.linalg.norm(self.path.evaluate(times.ravel(), 2)[1], axis=1).reshape(times.shape)
        return float(self.path.durations @ speeds @ np.tile(weights, _QUADRATURE_PARTS)) / (
            2 * _QUADRATURE_PARTS
        )

    def sample(self, times: ArrayLike) -> States:
        """The states at n times. A time before the start or past the end gives that end's state."""
        clamped = self._clamped(times)
        position, velocity, acceleration, jerk, snap = self.path.evaluate(clamped, 5)
        yaw, yaw_rate, yaw_acceleration = self.heading.evaluate(clamped, 3)[..., 0]
        # Jerk steps to zero once the flight is over, and a controller must not feed it forward.
        if (over := np.asarray(times, dtype=float).ravel() > self.duration).any():
            jerk[over] = snap[over] = yaw_acceleration[over] = 0.0
        return States(
            position, velocity, acceleration, jerk, yaw, yaw_rate, snap, yaw_acceleration, self.vehicle
        )

    def state_at(self, time: float) -> State:
        """The state at one time, ready to plan from."""
        time = self._clamped_time("The time to sample", time)
        position, velocity, acceleration = self.path.at(time)[:3]
        (yaw,), (yaw_rate,), _ = self.heading.at(time).tolist()
        return State.on_path(position, velocity, acceleration, yaw, yaw_rate, (self.path, time))

    def between(self, start: float, end: float) -> "Trajectory":
        """The part of the flight between two times, which are clamped to it."""
        start = self._clamped_time("The part's start", start)
        end = max(self._clamped_time("The part's end", end), start)
        return Trajectory(self.path.between(start, end), self.heading.between(start, end), self.vehicle)

    def then(self, other: "Trajectory") -> "Trajectory":
        """This flight, followed by one that starts in the state where this one ends."""
        if not isinstance(other, Trajectory):
            hint = " Pass the plan's trajectory." if hasattr(other, "trajectory") else ""
            raise invalid_input(f"then needs a Trajectory, not a {type(other).__name__}.{hint}")
        last_yaw = self.heading.at(self.duration)[0, 0]
        turned = other.heading.derivatives.copy()
        turned[:, 0] += math.tau * round((last_yaw - turned[0, 0, 0]) / math.tau)
        heading = self.heading.then(Spline(other.heading.durations, turned))
        return Trajectory(self.path.then(other.path), heading, other.vehicle or self.vehicle)

    def _clamped_time(self, name: str, time: float) -> float:
        if not isinstance(time, float):
            try:
                time = float(np.asarray(time, dtype=float).ravel()[0])
            except (TypeError, ValueError, IndexError, OverflowError):
                time = math.nan
        if math.isnan(time):
            raise invalid_input(f"{name} is NaN, or no number. Give it in seconds.")
        return min(max(time, 0.0), self.duration)

    def _clamped(self, times: ArrayLike) -> Array:
        try:
            clamped = np.asarray(times, dtype=float).ravel().clip(0.0, self.duration)
        except (TypeError, ValueError, OverflowError):
            raise invalid_input(f"The times to sample must be numbers, not {times!r:.80}.") from None
        if np.isnan(clamped).any():
            raise invalid_input("A time to sample is NaN.")
        return clamped

    def __repr__(self) -> str:
        return f"<Trajectory of {self.duration:.3f} s>"
