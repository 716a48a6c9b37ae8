"""A flight, as a function of time."""

import math
import operator
from functools import cached_property, reduce
from typing import NamedTuple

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


class Nominal(NamedTuple):
    """The path whose moving average a vehicle's flight is, and the time on it at which that flight begins."""

    path: Spline
    time: float

    def later(self, seconds: float) -> "Nominal":
        return Nominal(self.path, self.time + seconds)

    def until(self, seconds: float) -> Spline:
        """The path from its own start, up to a time of the flight. It hovers after its end."""
        return self.path.held(self.time + seconds).between(0.0, self.time + seconds)


class Trajectory:
    """Position and yaw from time 0 to `duration`, in seconds. The planner makes these."""

    def __init__(
        self, path: Spline, heading: Spline, vehicle: Vehicle | None = None, nominal: Nominal | None = None
    ) -> None:
        self.path, self.heading, self.vehicle, self.nominal = path, heading, vehicle, nominal
        self.duration = reduce(operator.add, path.durations.tolist(), 0.0)  # In order, as the knots are.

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
        motion = position, velocity, acceleration, jerk, yaw, yaw_rate
        return States(*motion, snap=snap, yaw_acceleration=yaw_acceleration, vehicle=self.vehicle)

    def state_at(self, time: float) -> State:
        """The state at one time, ready to plan from."""
        time = self._clamped_time("The time to sample", time)
        position, velocity, acceleration = map(np.array, self.path.floats_at(time)[:3])
        (yaw,), (yaw_rate,), _ = self.heading.floats_at(time)
        flight = self if self.nominal else None
        return State.on_path(position, velocity, acceleration, yaw, yaw_rate, (self.path, time), flight)

    def between(self, start: float, end: float) -> "Trajectory":
        """The part of the flight between two times, which are clamped to it."""
        start = self._clamped_time("The part's start", start)
        end = max(self._clamped_time("The part's end", end), start)
        parts = self.path.between(start, end), self.heading.between(start, end)
        return Trajectory(*parts, self.vehicle, self.nominal and self.nominal.later(start))

    def then(self, other: "Trajectory") -> "Trajectory":
        """This flight, followed by one that starts in the state where this one ends."""
        if not isinstance(other, Trajectory):
            hint = " Pass the plan's trajectory." if hasattr(other, "trajectory") else ""
            raise invalid_input(f"then needs a Trajectory, not a {type(other).__name__}.{hint}")
        last_yaw = self.heading.floats_at(self.duration)[0][0]
        turned = other.heading.derivatives
        if turns := round((last_yaw - turned.item(0)) / math.tau):
            turned = turned.copy()
            turned[:, 0] += math.tau * turns
        heading = self.heading.then(Spline(other.heading.durations, turned))
        vehicle = other.vehicle or self.vehicle
        return Trajectory(self.path.then(other.path), heading, vehicle, self._nominal_then(other))

    def _nominal_then(self, other: "Trajectory") -> Nominal | None:
        """A flight that has no nominal path, such as a hover, stands for its own."""
        if self.nominal is None and other.nominal is None:
            return None
        first, second = self.nominal or Nominal(self.path, 0.0), other.nominal or Nominal(other.path, 0.0)
        end = max(float(second.path.durations.sum()), second.time)
        rest = second.until(end - second.time).between(second.time, end)
        return Nominal(first.until(self.duration).then(rest), first.time)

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
