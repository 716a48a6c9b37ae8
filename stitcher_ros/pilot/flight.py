"""A trajectory on the clock."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from stitcher_ros.primitives.rotors.averaging import published, window_of
from stitcher_ros.search.collision.separation import Track
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory

_REMEMBERED_FLIGHTS = 100  # A second's worth, at the most goals that we take.
_UPPER_LIMITS = [name for name in vars(Limits()) if name.startswith("max_")]


@dataclass(frozen=True, eq=False)
class Flight:
    """A trajectory that begins at `start_time`. Every time here is in seconds on the caller's clock.

    With a vehicle, the pilot plans and joins nominal flights, and what it hands out is `published`.
    """

    trajectory: Trajectory
    start_time: float
    limits: tuple[tuple[float, Limits], ...]  # Since when each has held: parameters may change in flight.
    # Those that led up to it with no jump, oldest first.
    earlier: tuple["Flight", ...] = field(default=(), repr=False)
    announced: Track | None = field(default=None, repr=False)  # Its track, if the fleet has that already.
    before: Spline | None = field(default=None, repr=False)  # The path over the window before its start.

    @classmethod
    def starting(cls, trajectory: Trajectory, start_time: float, limits: Limits) -> "Flight":
        return cls(trajectory, start_time, ((-math.inf, limits),))

    @property
    def end_time(self) -> float:
        return self.start_time + self.trajectory.duration

    @property
    def branch_time(self) -> float:
        """When it leaves the flight that it replaced."""
        return max(self.limits[-1][0], self.start_time)

    @property
    def window(self) -> float:
        """Seconds over which it is averaged for its vehicle's rotors. With no vehicle that is 0."""
        return window_of(self.limits[-1][1])

    @cached_property
    def published(self) -> "Flight":
        """The flight as it is to be flown."""
        if not self.window or self.trajectory.nominal:
            return self
        return replace(self, trajectory=published(self.trajectory, self.limits[-1][1], before=self.before))

    @cached_property
    def track(self) -> Track:
        """The published flight, as other vehicles hear of it."""
        thrust = max(limits.max_thrust for _, limits in self.limits)
        return self.announced or Track.of(self.published.trajectory, self.start_time, thrust)

    def window_before(self, time: float) -> Spline | None:
        """The path over the window before a time, which the average runs on from. None if it has none."""
        if not self.window or time >= self.end_time + self.window:
            return None
        path, time = self.trajectory.path, max(time - self.start_time, 0.0)
        if self.before is not None:
            path, time = self.before.then(path), time + float(self.before.knots[-1])
        return path.held(self.window).between(max(time - self.window, 0.0), time) if time else None

    def state_at(self, time: float) -> State:
        # Clock times are large, and their rounding must not leave the end a hair short of rest.
        return self.trajectory.state_at(math.inf if time >= self.end_time else time - self.start_time)

    def position_at(self, time: float) -> tuple[float, ...]:
        elapsed = min(max(time - self.start_time, 0.0), self.trajectory.duration)
        return self.trajectory.path.floats_at(elapsed)[0]

    def in_force_at(self, time: float) -> "Flight":
        """The published flight that was being followed at a time, or else the oldest that we remember."""
        flights = (*self.earlier, self)
        return next(
            (flight for flight in reversed(flights) if flight.start_time <= time), flights[0]
        ).published

    def limits_at(self, time: float) -> Limits:
        return next(limits for since, limits in reversed(self.limits) if since <= time)

    def loosest_limits(self, since: float, limits: Limits) -> Limits:
        """Limits that allow what is left of this flight from a time on, and all that some others do."""
        spans = zip(self.limits, (*(time for time, _ in self.limits[1:]), self.end_time), strict=True)
        for (_, other), until in spans:
            if until > since and other != limits:
                pairs = {name: (getattr(limits, name), getattr(other, name)) for name in _UPPER_LIMITS}
                upper: dict[str, Any] = {
                    name: None if None in pair else max(pair) for name, pair in pairs.items()
                }
                limits = replace(limits, min_thrust=min(limits.min_thrust, other.min_thrust), **upper)
        return limits

    def from_now(self, now: float) -> "Flight":
        """The same flight without its past, for a follower that plays each from the moment that it comes."""
        before = self.window_before(now)
        return replace(self, trajectory=self.since(now), start_time=now, announced=self.track, before=before)

    def since(self, time: float) -> Trajectory:
        """What is left of it from a time on."""
        return self.trajectory.between(time - self.start_time, math.inf)

    def then(self, now: float, branch: float, rest: Trajectory, limits: Limits) -> "Flight":
        """From now: this flight until the time `branch`, and then `rest`, which starts in that state."""
        earlier = (*self.earlier, replace(self, earlier=()))[-_REMEMBERED_FLIGHTS:]
        if now >= self.end_time + self.window or branch <= self.start_time:
            return replace(
                Flight.starting(rest, branch, limits), earlier=earlier, before=self.window_before(branch)
            )
        start = max(now, self.start_time)
        kept = self.trajectory.between(start - self.start_time, branch - self.start_time)
        if (wait := branch - max(start, self.end_time)) > 0:
            end = self.state_at(branch)
            kept = kept.then(Trajectory.hover(end.position, end.yaw, wait))
        changes = [(since, old) for since, old in self.limits if start < since < branch]
        history = ((-math.inf, self.limits_at(start)), *changes, (branch, limits))
        return Flight(kept.then(rest), start, history, earlier, before=self.window_before(start))
