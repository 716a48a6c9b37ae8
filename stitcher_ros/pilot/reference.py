"""The flight that the vehicle is to follow. Nothing but a verified flight can become it."""

import math

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.verifier import Verified
from stitcher_ros.world.zones import Breach


class Reference:
    """The committed flight, and the leg that it was last planned as."""

    def __init__(self) -> None:
        self._flight: Flight | None = None
        self.safe_until = math.inf  # When the flight first breaks the clearance or bounds of the newest map.
        self.breach: Breach | None = None  # How it breaks a zone that has come since it was verified.
        self.descends = False  # Whether it is a landing, which may go through the clearance.
        self.leg: Leg | None = None  # The latest that was for a goal.
        self.joined = 0.0  # When the flight joins that leg.

    @property
    def flight(self) -> Flight | None:
        return self._flight

    @property
    def published(self) -> Flight | None:
        return self._flight.published if self._flight else None

    def commit(self, verified: Verified) -> None:
        """Fly this from now on."""
        self._flight, self.safe_until = verified.candidate.flight, verified.safe_until
        leg, self.breach = verified.candidate.leg, None
        self.descends = leg is not None and leg.descends
        if leg and leg.goal.number:
            self.leg, self.joined = leg, self._flight.end_time - leg.trajectory.duration

    def withdraw(self) -> None:
        """Have no flight, because the clock that timed it is gone."""
        self._flight, self.safe_until, self.breach = None, math.inf, None

    @property
    def must_change(self) -> bool:
        """Whether the map or the zones no longer allow the flight."""
        return self.safe_until < math.inf or self.breach is not None

    def at_rest(self, now: float) -> bool:
        return self._flight is None or now >= self._flight.published.end_time

    def goal_left(self, time: float) -> Goal:
        """The leg's goal, without the poses that are behind by a time."""
        assert self.leg is not None
        return self.leg.left_after(time - self.joined)
