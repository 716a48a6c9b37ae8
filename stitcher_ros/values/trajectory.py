"""A flight, as a function of time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import State, States, checked_vector

PATH_DEGREE = 5
YAW_DEGREE = 2


class Trajectory:
    """Position and yaw from time 0 to `duration`, in seconds. The planner makes these."""

    def __init__(self, path: Spline, heading: Spline) -> None:
        self._path, self._heading = path, heading
        self.duration = float(path.knots[-1])

    @classmethod
    def hover(cls, position: ArrayLike, yaw: float = 0.0, duration: float = 0.0) -> "Trajectory":
        """A flight that stays where it is."""
        path = Spline.constant(checked_vector("position", position), PATH_DEGREE, duration)
        return cls(path, Spline.constant(np.array([yaw]), YAW_DEGREE, duration))

    def sample(self, times: ArrayLike) -> States:
        """The states at n times. A time before the start or past the end gives that end's state."""
        try:
            clamped = np.asarray(times, dtype=float).ravel().clip(0.0, self.duration)
        except (TypeError, ValueError):
            raise invalid_input(f"The times to sample must be numbers, not {times!r:.80}.") from None
        if np.isnan(clamped).any():
            raise invalid_input("A time to sample is NaN.")
        position, velocity, acceleration, jerk = self._path.evaluate(clamped, 4)
        # Jerk steps to zero once the flight is over, and a controller must not feed it forward.
        jerk[np.ravel(times) > self.duration] = 0.0
        yaw, yaw_rate = self._heading.evaluate(clamped, 2)[..., 0]
        return States(position, velocity, acceleration, jerk, yaw, yaw_rate)

    def state_at(self, time: float) -> State:
        """The state at one time, ready to plan from."""
        states = self.sample(time)
        return State(states.position[0], states.velocity[0], states.acceleration[0], states.yaw[0])

    def between(self, start: float, end: float) -> "Trajectory":
        """The part of the flight between two times, which are clamped to it."""
        start = min(max(start, 0.0), self.duration)
        end = min(max(end, start), self.duration)
        return Trajectory(self._path.between(start, end), self._heading.between(start, end))

    def then(self, other: "Trajectory") -> "Trajectory":
        """This flight, followed by one that starts in the state where this one ends."""
        last_yaw = self._heading.evaluate(np.array([self.duration]), 1).item()
        turned = other._heading.derivatives.copy()
        turned[:, 0] += math.tau * round((last_yaw - turned[0, 0, 0]) / math.tau)
        heading = self._heading.then(Spline(other._heading.durations, turned))
        return Trajectory(self._path.then(other._path), heading)

    def __repr__(self) -> str:
        return f"<Trajectory of {self.duration:.3f} s>"
