"""The one check that every flight and every stop must pass, whoever made it."""

import math
from collections.abc import Iterable
from dataclasses import InitVar, dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, final

from stitcher_ros.pilot.candidate import Candidate, Urgency
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.primitives.envelope import Envelope, envelope_of
from stitcher_ros.primitives.quintic import as_table
from stitcher_ros.search.collision.continuity import largest_jump
from stitcher_ros.search.collision.known import flight_keeps_limits
from stitcher_ros.search.request import is_moving
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.trajectory import Trajectory

if TYPE_CHECKING:
    from stitcher_ros.pilot.context import Context

BOUNDS_SLACK = 0.1  # Metres. A vehicle that stands on the bottom of the bounds is often measured below it.
MAX_JUMP = 1e-4  # In SI units. The rounding of a clock's large times moves a state by less.
ROUNDING = 2e-8  # Relative. A piece that is cut from one on a limit may seem this far over it.
_SEAL = object()


@final
@dataclass(frozen=True, eq=False)
class Verified:
    """A candidate that has passed. Only the verifier can make one."""

    candidate: Candidate
    safe_until: float  # For ever, unless it is a last resort.
    seal: InitVar[object]

    def __post_init__(self, seal: object) -> None:
        if seal is not _SEAL:
            raise TypeError("Only the verifier makes a Verified.")


class Verifier:
    """Checks the join, the limits, the clearance, seen space and the separation."""

    def __init__(self, context: "Context") -> None:
        self._context = context
        self._checked: tuple[object, int] = (None, 0)  # The map and its own revision, at the last check.

    def check_flight(self, moment: Moment) -> bool:
        """Check the flight that is being flown, if the map has changed. Returns whether it has."""
        context, reference = self._context, self._context.reference
        if context.map is None or self._checked == (context.map, context.map.revision):
            return False
        self._checked, context.revision = (context.map, context.map.revision), context.revision + 1
        reference.safe_until = self.safe_until(reference.flight, moment.now) if reference.flight else math.inf
        return True

    def safe_until(self, flight: Flight, now: float) -> float:
        """When what is left of a flight first breaks the clearance or the bounds. It may be never."""
        if self._context.map is None or now >= flight.end_time:
            return math.inf
        return max(now, flight.start_time) + self._context.map.safe_time(flight.since(now), is_new=False)

    def verify(self, candidates: Iterable[Candidate], moment: Moment) -> Verified | PlanningError:
        """The first candidate that passes, or else why there is none."""
        fault = "There is no flight to take the place of the last."
        try:
            for candidate in candidates:
                if not (fault := self._fault_of(candidate, moment)):
                    forced = candidate.urgency is Urgency.LAST_RESORT
                    safe_until = self.safe_until(candidate.flight, moment.now) if forced else math.inf
                    return Verified(candidate, safe_until, _SEAL)
        except PlanningError as error:
            return error.with_traceback(None)
        return PlanningError(ErrorCode.NO_TRAJECTORY, fault)

    def _fault_of(self, candidate: Candidate, moment: Moment) -> str:
        """What is wrong with a candidate, or nothing."""
        flight, new = candidate.flight, candidate.flight.since(candidate.new_from)
        if not self._joins(candidate, moment) or largest_jump(flight.trajectory) > MAX_JUMP:
            return "The flight that was planned would jump, or would not end at rest."
        if not _keeps_its_limits(flight, candidate.new_from, new):
            return "The flight that was planned would break the limits."
        if candidate.urgency < Urgency.LAST_RESORT and not self._keeps_clear(candidate, new):
            return "The flight that was planned would not keep the clearance and the bounds, in seen space."
        if candidate.urgency < Urgency.UNSEPARATED and not self._keeps_apart(candidate, moment):
            return "The flight that was planned would not keep the separation."
        return ""

    def _joins(self, candidate: Candidate, moment: Moment) -> bool:
        """Whether it takes over from the old flight in time, or begins where the vehicle is known to be."""
        context, old, new = self._context, self._context.reference.flight, candidate.flight
        if old is None:
            return True
        if candidate.branch is None:
            odometry, start = context.odometry, new.state_at(new.start_time).position
            return odometry.placed is not None or (
                odometry.is_confirmed(old, moment.now, context.config.flight)
                and math.dist(start, odometry.state_at(moment.now).position) <= BOUNDS_SLACK + MAX_JUMP
            )
        if candidate.urgency is Urgency.ROUTINE and candidate.branch < min(moment.latest, old.end_time):
            return False
        times = max(moment.now, new.start_time), max(moment.now, candidate.branch)
        return all(_gap(old, new, time) <= MAX_JUMP for time in times)

    def _keeps_clear(self, candidate: Candidate, new: Trajectory) -> bool:
        world, reference = self._context.map, self._context.reference
        if candidate.branch is not None and candidate.branch >= reference.safe_until:
            return False
        return world is None or world.safe_time(new, is_new=True, is_stop=candidate.leg is None) == math.inf

    def _keeps_apart(self, candidate: Candidate, moment: Moment) -> bool:
        fleet, flight, since = self._context.airspace.fleet, candidate.flight, candidate.new_from
        if not fleet.neighbours:
            return True
        parting = candidate.urgency is Urgency.AT_ONCE or not is_moving(flight.state_at(since))
        return fleet.first_clash(flight.track, since, moment.now, parting)[0] == math.inf


def _gap(one: Flight, other: Flight, time: float) -> float:
    """The largest difference between two flights' states at a time."""
    a, b = one.state_at(time), other.state_at(time)
    vectors = (
        math.dist(getattr(a, name), getattr(b, name)) for name in ("position", "velocity", "acceleration")
    )
    return max(*vectors, abs(math.remainder(a.yaw - b.yaw, math.tau)), abs(a.yaw_rate - b.yaw_rate))


def _keeps_its_limits(flight: Flight, since: float, new: Trajectory) -> bool:
    """Whether each part of a flight from a time on keeps the limits that hold for that part."""
    changes = [time for time, _ in flight.limits if time > since]
    if not changes:
        return _keeps(flight.limits_at(since), new)
    return all(
        _keeps(flight.limits_at(begin), new.between(begin - since, end - since))
        for begin, end in pairwise([since, *changes, math.inf])
    )


def _keeps(limits: Limits, trajectory: Trajectory) -> bool:
    turning = abs(trajectory.heading.derivatives[:, 1]).max()  # The rate is linear between knots.
    proved = flight_keeps_limits(_envelope(limits), as_table(trajectory.path))
    return proved and turning <= (1 + ROUNDING) * limits.max_yaw_rate


@lru_cache(16)
def _envelope(limits: Limits) -> Envelope:
    exact, more = envelope_of(limits), 1 + ROUNDING
    upper = ("speed", "climb", "descent", "max_thrust", "body_rate", "jerk")
    return exact._replace(
        **{name: more * getattr(exact, name) for name in upper},
        min_thrust=exact.min_thrust / more,
        cos_tilt=max(math.cos(more * math.acos(exact.cos_tilt)), 0.0),
    )
