"""How to leave the flight in progress with no jump: for a new goal, for a stop, or in an emergency."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from stitcher_ros.planner import Planner
from stitcher_ros.search.braking import hardest_stop, within_limits
from stitcher_ros.search.recheck import first_conflict
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap

# Seconds past the first chance at which to try again, for a goal and for a stop.
_GOAL_DELAYS = (0.0, 0.1, 0.3, 0.7)
_STOP_DELAYS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 5.0)
_URGENT_SEARCH = 0.02  # Seconds that we may spend on later stops while a collision nears.
_NEAR_MISS = 0.8  # Of the clearance. A stop that keeps this much only grazes the margin.
_APPROACH_SAMPLES = 500
_REMEMBERED_FLIGHTS = 100  # A second's worth, at the most goals that we take.
# The errors that another instant of the same flight may not meet.
_START_ERRORS = (ErrorCode.NO_TRAJECTORY, ErrorCode.START_OCCUPIED, ErrorCode.START_OUTSIDE_BOUNDS)


@dataclass(frozen=True)
class Flight:
    """A trajectory on the clock. Every time here is in seconds on that clock."""

    trajectory: Trajectory
    start_time: float
    limits: tuple[tuple[float, Limits], ...]  # Since when each has held: parameters may change in flight.
    safe_until: float = math.inf  # When it first breaks the clearance or bounds of the newest map.
    earlier: tuple["Flight", ...] = ()  # Those that led up to it with no jump, oldest first.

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

    def state_at(self, time: float) -> State:
        # Clock times are large, and their rounding must not leave the end a hair short of rest.
        return self.trajectory.state_at(math.inf if time >= self.end_time else time - self.start_time)

    def in_force_at(self, time: float) -> "Flight":
        """The flight that was being followed at a time, or else the oldest that we remember."""
        flights = (*self.earlier, self)
        return next((flight for flight in reversed(flights) if flight.start_time <= time), flights[0])

    def limits_at(self, time: float) -> Limits:
        return next(limits for since, limits in reversed(self.limits) if since <= time)

    def checked(self, world: ObstacleMap, now: float) -> "Flight":
        """This flight, with what is left of it checked against a map."""
        since = max(now - self.start_time, 0.0)
        conflict = first_conflict(world, self.trajectory, since) if now < self.end_time else None
        return replace(self, safe_until=math.inf if conflict is None else self.start_time + conflict)

    def then(self, now: float, branch: float, rest: Trajectory, limits: Limits) -> "Flight":
        """From now: this flight until the time `branch`, and then `rest`, which starts in that state."""
        earlier = (*self.earlier, replace(self, earlier=()))[-_REMEMBERED_FLIGHTS:]
        if now >= self.end_time or branch <= self.start_time:
            return replace(Flight.starting(rest, branch, limits), earlier=earlier)
        start = max(now, self.start_time)
        kept = self.trajectory.between(start - self.start_time, branch - self.start_time)
        if branch > self.end_time:
            end = self.state_at(branch)
            kept = kept.then(Trajectory.hover(end.position, end.yaw, branch - self.end_time))
        changes = [(since, old) for since, old in self.limits if start < since < branch]
        history = ((-math.inf, self.limits_at(start)), *changes, (branch, limits))
        return Flight(kept.then(rest), start, history, earlier=earlier)


class Moment:
    """The instant of a decision. The vehicle flies on while we think, so we time ourselves."""

    def __init__(self, now: float, lookahead: float, stopwatch: Callable[[], float]) -> None:
        self.now, self.lookahead = now, lookahead
        self._stopwatch, self._began = stopwatch, stopwatch()

    @property
    def spent(self) -> float:
        return self._stopwatch() - self._began

    @property
    def latest(self) -> float:
        """What the clock must read by this time."""
        return self.now + self.spent


def divert(flight: Flight, moment: Moment, planner: Planner, onward: Callable[[State], Trajectory]) -> Flight:
    """Branch from a flight as soon as `onward(state)` gives a trajectory, and does so in time.

    A flight is safe until it stops, so where the reference just ahead will not do, a later instant of
    it may. The last resort is to stop first. Raises PlanningError, and then the flight stands.
    """
    error = PlanningError(
        ErrorCode.NO_TRAJECTORY, "The vehicle is braking in an emergency. Send the goal once it has stopped."
    )
    for base, branch in _chances(flight, moment, planner):
        try:
            if diverted := branch_at(base, branch, moment, planner.limits, onward):
                return diverted
        except PlanningError as refusal:
            if refusal.code not in _START_ERRORS or branch >= base.end_time:
                raise
            error = refusal
    raise error


def branch_at(
    flight: Flight,
    branch: float,
    moment: Moment,
    limits: Limits,
    onward: Callable[[State], Trajectory],
) -> Flight | None:
    """One try at a branch. None if the flight is unsafe by then, or has passed it once we have a plan."""
    branch = min(branch, flight.end_time)
    if branch >= flight.safe_until:
        return None
    rest = onward(flight.state_at(branch))
    if branch == flight.end_time:  # At rest, it can wait for us.
        return flight.then(moment.now, max(branch, moment.latest), rest, limits)
    return flight.then(moment.now, branch, rest, limits) if moment.latest <= branch else None


def _chances(flight: Flight, moment: Moment, planner: Planner) -> Iterator[tuple[Flight, float]]:
    for delay in _GOAL_DELAYS:
        # The next try will take about as long again as those so far.
        yield flight, moment.latest + moment.spent + moment.lookahead + delay
    if stop := _safe_stop(flight, moment, planner.world, moment.spent):
        yield stop, stop.end_time


def stop_flight(flight: Flight, moment: Moment, world: ObstacleMap | None) -> Flight:
    """The soonest safe stop, or else the hardest one. Its `safe_until` says which."""
    if moment.now >= flight.end_time or world is None:  # With no map, every flight is a stop already.
        return flight
    return _safe_stop(flight, moment, world) or _emergency_stop(flight, moment, world)


def stop_from(state: State, now: float, world: ObstacleMap | None, limits: Limits) -> Flight:
    """As `stop_flight`, for a state that is on no flight."""
    if state.velocity.any():
        state = within_limits(state, limits)
        if world is not None:
            with suppress(PlanningError):
                return Flight.starting(Planner(world, limits).brake(state), now, limits)
        with suppress(PlanningError):
            stop = Flight.starting(hardest_stop(state, limits), now, limits)
            return stop if world is None else stop.checked(world, now)
    return Flight.starting(Trajectory.hover(state.position, state.yaw), now, limits)


def _safe_stop(flight: Flight, moment: Moment, world: ObstacleMap, reserve: float = 0.0) -> Flight | None:
    """A stop that keeps the clearance. It begins after the lookahead and a `reserve`, if it safely can."""
    urgent = flight.safe_until < math.inf
    leads = [reserve + moment.lookahead + delay for delay in _STOP_DELAYS]
    if urgent:
        leads.insert(1, 0.0)  # A follower may hear of this one a little late, which beats a collision.
    for tries, lead in enumerate(leads):
        if urgent and tries > 1 and moment.spent > _URGENT_SEARCH:
            break
        if (branch := moment.latest + lead) >= min(flight.safe_until, flight.end_time):
            continue
        limits = flight.limits_at(branch)
        with suppress(PlanningError):
            braking = Planner(world, limits).brake(flight.state_at(branch))
            return flight.then(moment.now, branch, braking, limits)
    return None if urgent else flight


def _emergency_stop(flight: Flight, moment: Moment, world: ObstacleMap) -> Flight:
    """Brake as hard as the limits allow, at once.

    The exception is a flight that only grazes the clearance, on a bend where braking at once would run
    wide into the obstacle. That one brakes as soon as it can miss.
    """
    first, soonest = moment.latest, None
    for branch in (first + delay for delay in _STOP_DELAYS):
        limits = flight.limits_at(branch)
        with suppress(PlanningError):
            stop = flight.then(moment.now, branch, hardest_stop(flight.state_at(branch), limits), limits)
            if _misses(stop.trajectory, world):
                return stop.checked(world, moment.now)
            soonest = soonest or stop
    return (soonest or flight).checked(world, moment.now)


def _misses(trajectory: Trajectory, world: ObstacleMap) -> bool:
    """Whether a trajectory keeps most of the clearance, and is no further out of the bounds than that."""
    positions = trajectory.sample(np.linspace(0.0, trajectory.duration, _APPROACH_SAMPLES)).position
    low, high = world.bounds
    outside = np.abs(positions - np.clip(positions, low, high)).max()
    unseen = np.linalg.norm(np.diff(positions, axis=0), axis=1).max() / 2  # Between two samples.
    intrusion = max(world.clearance - np.min(world.distance(positions)), outside) + unseen
    return bool(intrusion <= (1 - _NEAR_MISS) * world.clearance)
