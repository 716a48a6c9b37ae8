"""How to leave the flight in progress with no jump: for a new goal, for a stop, or in an emergency."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import Chart
from stitcher_ros.search.stops.braking import hardest_stop, within_limits
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory

# Seconds past the first chance at which to try again, for a goal and for a stop.
_GOAL_DELAYS = (0.0, 0.1, 0.3, 0.7)
_STOP_DELAYS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 5.0)
_URGENT_SEARCH = 0.02  # Seconds that we may spend on later stops while a collision nears.
_NEAR_MISS = 0.8  # Of the clearance. A stop that keeps this much only grazes the margin.
_APPROACH_SAMPLES = 500
# The errors that another instant of the same flight may not meet.
START_ERRORS = (ErrorCode.NO_TRAJECTORY, ErrorCode.START_OCCUPIED, ErrorCode.START_OUTSIDE_BOUNDS)

Onward = Callable[[Flight, float], Leg]  # Plans a leg that leaves a flight at a time.


class Moment:
    """The instant of a decision. With a stopwatch, the vehicle flies on while we think."""

    def __init__(
        self, now: float, lookahead: float, stopwatch: Callable[[], float] | None = None, pace: float = 1.0
    ) -> None:
        self.now, self.lookahead, self._pace = now, lookahead, pace
        self._stopwatch, self._began = stopwatch, stopwatch() if stopwatch else 0.0

    @property
    def spent(self) -> float:
        """Seconds on the clock, which runs at `pace` times real time."""
        return self._pace * (self._stopwatch() - self._began) if self._stopwatch else 0.0

    @property
    def latest(self) -> float:
        """What the clock must read by this time."""
        return self.now + self.spent

    def looking(self, lookahead: float) -> "Moment":
        """This moment, with another lookahead."""
        moment = copy.copy(self)
        moment.lookahead = lookahead
        return moment

    def could_afford(self, seconds: float) -> bool:
        """Whether so much thought would end within the lookahead."""
        return self._stopwatch is None or self._pace * seconds <= self.lookahead


class Branching:
    """The ways off one flight, at one moment. The flight is safe until the time `safe_until`."""

    def __init__(self, flight: Flight, safe_until: float, chart: Chart, moment: Moment) -> None:
        self._flight, self._safe_until, self._chart, self._moment = flight, safe_until, chart, moment

    def divert(self, limits: Limits, onward: Onward) -> tuple[Flight, Leg]:
        """Branch as soon as `onward` gives a leg, and does so in time.

        A flight is safe until it stops, so where the reference just ahead will not do, a later instant of
        it may. The last resort is to stop first. Raises PlanningError, and then the flight stands.
        """
        error = PlanningError(
            ErrorCode.NO_TRAJECTORY,
            "The vehicle is braking in an emergency. Send the goal once it has stopped.",
        )
        for base, branch in self._chances():
            try:
                if diverted := self.branch_at(base, branch, limits, onward):
                    return diverted
            except PlanningError as refusal:
                if refusal.code not in START_ERRORS or branch >= base.end_time:
                    raise
                error = refusal
        raise error

    def branch_at(
        self, base: Flight, branch: float, limits: Limits, onward: Onward
    ) -> tuple[Flight, Leg] | None:
        """One try at a branch. None if the flight is unsafe by then, or has passed it once we have a plan."""
        moment, branch = self._moment, min(branch, base.end_time)
        if base is self._flight and branch >= self._safe_until:
            return None
        leg = onward(base, max(branch, moment.now))
        if branch == base.end_time:  # At rest, it can wait for us.
            branch = max(branch, moment.latest)
        elif moment.latest > branch:
            return None
        return base.then(moment.now, branch, leg.trajectory, limits), leg

    def stop(self) -> tuple[Flight, float]:
        """The soonest safe stop, or else the hardest one, and until when it is safe."""
        if self._moment.now >= self._flight.end_time:
            return self._flight, math.inf
        if stop := self._safe_stop():
            return stop, math.inf
        stop = self._emergency_stop()
        return stop, self._chart.safe_until(stop, self._moment.now)

    def _chances(self) -> Iterator[tuple[Flight, float]]:
        moment, clear = self._moment, self._clear_of_map()
        for delay in _GOAL_DELAYS:
            # The next try will take about as long again as those so far.
            yield self._flight, max(moment.latest + moment.spent + moment.lookahead, clear) + delay
        if stop := self._safe_stop(moment.spent):
            yield stop, stop.end_time

    def _clear_of_map(self) -> float:
        """When a flight that is getting clear of the map has done so. An earlier branch would brake."""
        flight, since = self._flight, self._moment.now + self._moment.lookahead
        if since >= flight.end_time or self._chart.has_room(flight.state_at(since).position[None])[0]:
            return -math.inf
        times = since + (flight.end_time - since) * np.linspace(0, 1, _APPROACH_SAMPLES) ** 2
        free = self._chart.has_room(flight.trajectory.sample(times - flight.start_time).position)
        return float(times[free.argmax()])

    def _safe_stop(self, reserve: float = 0.0) -> Flight | None:
        """A stop that keeps the clearance. It begins after the lookahead and a `reserve`, if it can."""
        flight, moment, urgent = self._flight, self._moment, self._safe_until < math.inf
        leads = [reserve + moment.lookahead + delay for delay in _STOP_DELAYS]
        if urgent:
            leads.insert(1, 0.0)  # A follower may hear of this one a little late, which beats a collision.
        for tries, lead in enumerate(leads):
            if urgent and tries > 1 and moment.spent > _URGENT_SEARCH:
                break
            if (branch := moment.latest + lead) >= min(self._safe_until, flight.end_time):
                continue
            limits = flight.limits_at(branch)
            with suppress(PlanningError):
                return flight.then(
                    moment.now, branch, self._chart.brake(flight.state_at(branch), limits), limits
                )
        return None if urgent else flight

    def _emergency_stop(self) -> Flight:
        """Brake as hard as the limits allow, at once.

        The exception is a flight that only grazes the clearance, on a bend where braking at once would run
        wide into the obstacle. That one brakes as soon as it can miss.
        """
        flight, first, soonest = self._flight, self._moment.latest, None
        for branch in (first + delay for delay in _STOP_DELAYS):
            limits = flight.limits_at(branch)
            with suppress(PlanningError):
                stop = flight.then(
                    self._moment.now, branch, hardest_stop(flight.state_at(branch), limits), limits
                )
                if misses(stop.trajectory, self._chart, _NEAR_MISS):
                    return stop
                soonest = soonest or stop
        return soonest or flight


def stop_from(state: State, now: float, chart: Chart | None, limits: Limits) -> tuple[Flight, float]:
    """As `Branching.stop`, for a state that is on no flight."""
    if state.velocity.any():
        state = within_limits(state, limits)
        if chart is not None:
            with suppress(PlanningError):
                return Flight.starting(chart.brake(state, limits), now, limits), math.inf
        with suppress(PlanningError):
            stop = Flight.starting(hardest_stop(state, limits), now, limits)
            return stop, math.inf if chart is None else chart.safe_until(stop, now)
    return Flight.starting(Trajectory.hover(state.position, state.yaw), now, limits), math.inf


def misses(trajectory: Trajectory, chart: Chart, share: float) -> bool:
    """Whether a trajectory keeps a share of the clearance, and is no further out of the bounds than that."""
    positions = trajectory.sample(np.linspace(0.0, trajectory.duration, _APPROACH_SAMPLES)).position
    outside = np.abs(positions - positions.clip(*chart.bounds)).max()
    unseen = np.linalg.norm(np.diff(positions, axis=0), axis=1).max() / 2  # Between two samples.
    intrusion = max(chart.clearance - np.min(chart.distance(positions)), outside) + unseen
    return bool(intrusion <= (1 - share) * chart.clearance)
