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
from stitcher_ros.primitives.rotors.loads import Rotors, failures, rotors_of
from stitcher_ros.search.collision.continuity import largest_jump
from stitcher_ros.search.request import is_moving
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.zones import Breach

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
    """Checks the join, the limits and rotors, the clearance, seen space, the zones and the separation."""

    def __init__(self, context: "Context") -> None:
        self._context = context
        self._checked: tuple[object, int] = (None, 0)  # The map and its own revision, at the last check.

    def check_flight(self, moment: Moment) -> bool:
        """Check the flight that is being flown, if the map or the zones have changed. Returns whether so."""
        context, reference, now = self._context, self._context.reference, moment.now
        if (world := context.map) is None or self._checked == (world, world.revision):
            return False
        flight, is_new = reference.flight, self._checked[0] is not world
        self._checked, context.revision = (world, world.revision), context.revision + 1
        reference.safe_until = self.safe_until(flight, now, reference.descends) if flight else math.inf
        if is_new and flight and not reference.at_rest(now):  # No scan changes a zone.
            reference.breach = world.zones.first_breach(flight.published.since(now).path)
        return True

    def safe_until(self, flight: Flight, now: float, descends: bool = False) -> float:
        """When what is left of a flight first breaks the clearance or the bounds. It may be never."""
        world, flight = self._context.map, flight.published
        if world is None or now >= flight.end_time:
            return math.inf
        if descends:
            return math.inf if world.allows_descent(flight.since(now), is_new=False) else now
        return max(now, flight.start_time) + world.safe_time(flight.since(now), is_new=False)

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
        flight = candidate.flight.published
        new = flight.since(candidate.new_from)
        if not self._joins(candidate, moment) or largest_jump(flight.trajectory) > MAX_JUMP:
            return "The flight that was planned would jump, or would not end at rest."
        # A step in jerk at the join shows only from a little before it.
        since = max(candidate.new_from - flight.window, flight.start_time)
        if not _keeps_its_limits(flight, since, flight.since(since) if flight.window else new):
            return "The flight that was planned would break the limits, or overload a rotor."
        if candidate.urgency < Urgency.LAST_RESORT and not self._keeps_clear(candidate, new):
            return "The flight that was planned would not keep the clearance and the bounds, in seen space."
        if candidate.urgency < Urgency.IN_BREACH and (breach := self._breach(candidate, moment)):
            return f"The flight that was planned {breach.message}."
        if candidate.urgency < Urgency.UNSEPARATED and not self._keeps_apart(candidate, moment):
            return "The flight that was planned would not keep the separation."
        return ""

    def _joins(self, candidate: Candidate, moment: Moment) -> bool:
        """Whether it takes over from the old flight in time, or begins where the vehicle is known to be."""
        context, old, new = self._context, self._context.reference.published, candidate.flight.published
        if old is None:
            return True
        if candidate.branch is None:
            odometry, start = context.odometry, new.state_at(new.start_time).position
            return odometry.placed is not None or (
                odometry.is_confirmed(old, moment.now, context.config.flight)
                and math.dist(start, odometry.state_at(moment.now).position) <= BOUNDS_SLACK + MAX_JUMP
            )
        if candidate.urgency is Urgency.ROUTINE and candidate.branch < min(
            moment.latest, old.end_time - old.window
        ):
            return False
        times = max(moment.now, new.start_time), max(moment.now, candidate.branch)
        return all(_gap(old, new, time) <= MAX_JUMP for time in times)

    def _keeps_clear(self, candidate: Candidate, new: Trajectory) -> bool:
        world, reference = self._context.map, self._context.reference
        if candidate.branch is not None and candidate.branch >= reference.safe_until:
            return False
        if world is not None and candidate.leg and candidate.leg.descends:
            return world.allows_descent(new, is_new=True)
        return world is None or world.safe_time(new, is_new=True, is_stop=candidate.leg is None) == math.inf

    def _breach(self, candidate: Candidate, moment: Moment) -> Breach | None:
        """Only a stop, or a way out, is excused a zone that the vehicle is already in breach of."""
        if not (zones := self._context.zones):
            return None
        excuse = candidate.leg is None or candidate.leg.goal.escapes
        return zones.first_breach(candidate.flight.published.since(moment.now).path, excuse=excuse)

    def _keeps_apart(self, candidate: Candidate, moment: Moment) -> bool:
        fleet, flight, since = self._context.airspace.fleet, candidate.flight, candidate.new_from
        if not fleet.neighbours:
            return True
        parting = candidate.urgency is Urgency.AT_ONCE or not is_moving(flight.published.state_at(since))
        return fleet.first_clash(flight.track, since, moment.now, parting)[0] == math.inf


def _gap(one: Flight, other: Flight, time: float) -> float:
    """The largest difference between two flights' states at a time."""
    a, b = one.state_at(time), other.state_at(time)
    pairs = (a.position, b.position), (a.velocity, b.velocity), (a.acceleration, b.acceleration)
    vectors = (math.dist(ours.tolist(), theirs.tolist()) for ours, theirs in pairs)
    return max(*vectors, abs(math.remainder(a.yaw - b.yaw, math.tau)), abs(a.yaw_rate - b.yaw_rate))


def _keeps_its_limits(flight: Flight, since: float, new: Trajectory) -> bool:
    """Whether a flight keeps its limits and rotors' range from a time on. New ones bind a window late."""
    changes = [time + flight.window for time, _ in flight.limits if time + flight.window > since]
    if all(limits == flight.limits[-1][1] for _, limits in flight.limits):
        return _keeps(flight.limits[-1][1], new)
    return all(
        _keeps(flight.limits_at(begin - flight.window + 1e-6), new.between(begin - since, end - since))
        for begin, end in pairwise([since, *changes, math.inf])
    )


def _keeps(limits: Limits, trajectory: Trajectory) -> bool:
    return not len(failures(trajectory, *_eased(limits)))


@lru_cache(16)
def _eased(limits: Limits) -> tuple[Envelope, Rotors]:
    exact, rotors, more = envelope_of(limits), rotors_of(limits), 1 + ROUNDING
    upper = ("speed", "climb", "descent", "max_thrust", "body_rate", "jerk")
    envelope = exact._replace(
        **{name: more * getattr(exact, name) for name in upper},
        min_thrust=exact.min_thrust / more,
        cos_tilt=max(math.cos(more * math.acos(exact.cos_tilt)), 0.0),
    )
    return envelope, rotors._replace(yaw_rate=more * rotors.yaw_rate)
