"""What we know of the vehicle, and how fresh it is."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.px4.frames import MapFrame
from stitcher_ros.px4.link import Answer, Estimate, Report, Status
from stitcher_ros.values.reference import Reference, Setpoint, heading
from stitcher_ros.values.state import Array

BRAKING = 4.0  # m/s², a tilt of 22°.

_STATUS_GRACE = 2.0  # Seconds. PX4 may send its status only once a second.
_AT_REST = 1e-3  # m/s.
_LONGEST_COAST = 0.5  # Seconds between two estimates, beyond which the first does not foretell the second.


class Jump(NamedTuple):
    """By how much a reset changed the estimate, apart from the vehicle's own motion."""

    shift: Array  # Metres.
    speed: float  # m/s.
    turn: float  # Radians of heading, unsigned.


class Vehicle:
    """The latest of PX4's reports, in the map frame. Times are seconds on a clock that never goes back."""

    def __init__(self, frame: MapFrame) -> None:
        self._frame = frame
        self._estimate_time = self._status_time = -math.inf
        self.estimate = Estimate(np.zeros(3), np.zeros(3), np.array([0.0, 0.0, 0.0, 1.0]), np.zeros(3), 0)
        self.status = Status(mode="", armed=False, landed=True, failsafe=False)
        self.results: dict[int, int] = {}  # The latest MAV_RESULT, by MAV_CMD.
        self.jump: Jump | None = None  # If the latest estimate was a reset.
        self.placed_at = -math.inf  # When a simulator last said where it truly is.

    def hear(self, report: Report, now: float) -> None:
        """Take in one report."""
        if isinstance(report, Answer):
            self.results[report.number] = report.result
        elif isinstance(report, Status):
            self.status, self._status_time = report, now
        elif isinstance(report, Estimate):
            last, self.estimate, self._estimate_time = self.estimate, self._frame.from_px4(report), now
            self.jump = None if report.resets == last.resets else _jump(last, self.estimate)

    def place(self, position: Array, now: float) -> None:
        """Move PX4's origin in the map, so that the vehicle is at `position`."""
        self._frame.shift(position - self.estimate.position)
        self.estimate, self.placed_at = self.estimate._replace(position=position), now

    def is_heard(self, now: float, timeout: float) -> bool:
        """Whether both the estimate and the status are fresh."""
        return now - self._estimate_time <= timeout and now - self._status_time <= timeout + _STATUS_GRACE

    @property
    def airborne(self) -> bool:
        """Whether it is armed and off the ground."""
        return self.status.armed and not self.status.landed

    @property
    def yaw(self) -> float:
        """Its heading in the map."""
        return float(heading(self.estimate.attitude))

    def distance_to(self, place: Setpoint) -> float:
        """Metres from the estimated position."""
        return float(np.linalg.norm(place.position - self.estimate.position))

    def braking(self, start_time: float) -> Reference:
        """A straight stop from the estimated state, which ends in a hover."""
        position, velocity = self.estimate.position, self.estimate.velocity
        speed = float(np.linalg.norm(velocity))
        if speed < _AT_REST:
            return Reference.hover(position, self.yaw, start_time)
        duration = speed / BRAKING
        return Reference(
            start_time,
            times=[0.0, duration],
            position=[position, position + velocity * duration / 2],
            velocity=[velocity, np.zeros(3)],
            acceleration=[-velocity / duration] * 2,
            yaw=[self.yaw] * 2,
        )


def _jump(before: Estimate, after: Estimate) -> Jump:
    coast = min(max(after.time - before.time, 0.0), _LONGEST_COAST)
    return Jump(
        shift=after.position - before.position - before.velocity * coast,
        speed=float(np.linalg.norm(after.velocity - before.velocity)),
        turn=abs(math.remainder(float(heading(after.attitude) - heading(before.attitude)), math.tau)),
    )
