"""The reference that the vehicle is to follow, and each way in which it may change."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import Chart
from stitcher_ros.pilot.monitors.odometry import OdometryMonitor
from stitcher_ros.pilot.replanning.amending import amended
from stitcher_ros.pilot.replanning.branching import START_ERRORS, Branching, Moment, Onward, misses, stop_from
from stitcher_ros.pilot.replanning.course import plan_leg
from stitcher_ros.search.stops.braking import within_limits
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import State

_BOUNDS_SLACK = 0.1  # Metres. A vehicle that stands on the bottom of the bounds is often measured below it.
_HOVER_SLACK = 0.2  # Of flight.max_tracking_error. A vehicle further from its hover starts where it is.


class Navigator:
    """Knows the map, the vehicle and the flight. The Pilot decides when the flight changes; this is how."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.vehicle = OdometryMonitor()
        self.chart: Chart | None = None
        self.revision = 0  # How many maps, or changes of one, the flight has been checked against.
        self.flight: Flight | None = None
        self.safe_until = math.inf  # When the flight first breaks the clearance or bounds of the newest map.
        self.leg: Leg | None = None  # The latest that was flown.
        self.placed: State | None = None  # A start given by hand, until a flight begins there.
        self.followed = True  # Whether the vehicle has been following the flight.
        self._joined = 0.0  # When the flight joins that leg.
        self._extended_on = 0  # The revision on which it was planned.

    def review(self, now: float) -> bool:
        """Check the flight against a map that is new or has changed, and say whether it is still safe."""
        assert self.chart is not None
        self.revision += 1
        self.safe_until = self.chart.safe_until(self.flight, now) if self.flight else math.inf
        return self.safe_until == math.inf

    def at_rest(self, now: float) -> bool:
        return self.flight is None or now >= self.flight.end_time

    def has_arrived(self, now: float) -> bool:
        return self.at_rest(now) and self.leg is not None and self.leg.complete

    def ends_too_near(self) -> bool:
        """Whether the flight ends, or has ended, inside the clearance."""
        if self.chart is None or self.flight is None:
            return False
        return not self.chart.has_room(self.flight.state_at(math.inf).position[None])[0]

    def only_grazes(self, now: float) -> bool:
        """Whether a flight that breaks the clearance keeps the share that this kind of map asks."""
        assert self.chart is not None and self.flight is not None
        return misses(self.flight.since(now), self.chart, self.chart.least_share)

    def departure(self, now: float) -> State | None:
        """Where a plan made now would begin, if that is known."""
        return (
            self._measured_start(now) or self.placed or (self.flight.state_at(now) if self.flight else None)
        )

    def goal_left(self, time: float) -> Goal:
        """The goal being flown to, without the poses that are behind us by a time."""
        assert self.leg is not None
        return self.leg.left_after(time - self._joined)

    def fly_to(self, goal: Goal, moment: Moment, amends: bool = False) -> Leg:
        """Set out for a goal, which `amends` the last. Raises PlanningError, and then the flight stands."""
        if start := self._measured_start(moment.now) or self.placed:
            return self._fly_from(start, goal, moment)
        slack = _HOVER_SLACK if self.followed else 0.0
        # After a landing or a takeover, the hover may trail the vehicle by nearly the whole tracking error.
        if self.at_rest(moment.now) and (start := self._measured_start(moment.now, slack)):
            with suppress(PlanningError):  # The hover may be a valid start where this is none.
                return self._fly_from(start, goal, moment)
        return self.divert_to(goal, moment, amends)

    def divert_to(self, goal: Goal, moment: Moment, amends: bool = False) -> Leg:
        """As `fly_to`, but always from the reference."""
        amends = amends and self.safe_until == math.inf and self._amendable

        def onward(flight: Flight, branch: float) -> Leg:
            if amends:
                return self._amended(flight, branch, goal)
            return self._plan(goal, flight.state_at(branch), branch)

        return self._fly(*self._branching(moment).divert(self.config.limits, onward), moment)

    def swerve(self, moment: Moment) -> Leg | None:
        """One quick try to go round a new obstacle without stopping. A slow one would delay the brakes."""
        assert self.leg is not None
        with suppress(PlanningError):
            if moment.could_afford(self.leg.plan.stats.total_ms * 1e-3):
                return self._replan(moment)
        return None

    def carry_on(self, moment: Moment) -> None:
        """Extend a flight that stops short of its goal, once on each map. Raises PlanningError."""
        assert self.leg is not None and self.chart is not None
        if self.leg.complete or self._extended_on == self.revision:
            return
        self._extended_on = self.revision
        if self.chart.can_wait(self.leg, moment.now + moment.lookahead - self._joined):
            return
        try:
            self._replan(moment)
        except PlanningError as error:
            if error.code not in START_ERRORS or self.at_rest(moment.now):
                raise

    def stop(self, moment: Moment, state: State | None = None) -> None:
        """Brake to a hover: from where odometry has strayed to, else the reference, else a given state."""
        if state := self._measured_start(moment.now) or state:
            self.flight, self.safe_until = stop_from(state, moment.now, self.chart, self.config.limits)
        elif self.flight and self.chart:  # With no map, every flight is a stop already.
            self.flight, self.safe_until = self._branching(moment).stop()

    def withdraw(self) -> None:
        """Forget the flight and the odometry, because the clock that timed them is gone."""
        self.flight, self.safe_until = None, math.inf
        self.vehicle.forget()

    @property
    def _planning(self) -> Config:
        """The parameters for a plan made now."""
        return self.config

    @property
    def _amendable(self) -> bool:
        """Whether the flight is a whole plan, of which a part may be kept."""
        return self.leg is not None and self.leg.complete

    def _branching(self, moment: Moment) -> Branching:
        assert self.flight is not None and self.chart is not None
        return Branching(self.flight, self.safe_until, self.chart, moment)

    def _replan(self, moment: Moment) -> Leg | None:
        """One try at what is left of the goal, from just ahead."""
        assert self.flight is not None
        branch = moment.latest + moment.lookahead
        found = self._branching(moment).branch_at(self.flight, branch, self.config.limits, self._the_rest())
        return self._fly(*found, moment) if found else None

    def _the_rest(self) -> Onward:
        return lambda flight, branch: self._plan(self.goal_left(branch), flight.state_at(branch), branch)

    def _amended(self, flight: Flight, branch: float, goal: Goal) -> Leg:
        def onward(rest: Goal, start: State, wait: float) -> Leg:
            return self._plan(rest, start, branch + wait)

        assert self.leg is not None and self.chart is not None
        return amended(flight.since(branch), self.leg, goal, self.chart, self.config, onward)

    def _measured_start(self, now: float, share: float = 1.0) -> State | None:
        """The measured state, if it is fresh and off any flight by a share of the allowed tracking error."""
        vehicle, options = self.vehicle, self.config.flight
        if not vehicle.is_fresh(now, options):
            return None
        if self.flight and vehicle.error(self.flight) <= share * options.max_tracking_error:
            return None
        state = vehicle.state_at(now)
        inside = state.position.clip(*self.chart.bounds) if self.chart else state.position
        if 0 < math.dist(inside, state.position) <= _BOUNDS_SLACK:
            state = replace(state, position=inside)
        return within_limits(state, self.config.limits) if state.velocity.any() else state

    def _fly_from(self, start: State, goal: Goal, moment: Moment) -> Leg:
        try:
            leg = self._plan(goal, start, moment.now)
        except PlanningError as error:
            # RViz can only place a start at z = 0, which is often in the floor or below the map.
            misplaced = error.code in (ErrorCode.START_OCCUPIED, ErrorCode.START_OUTSIDE_BOUNDS)
            if start is not self.placed or start.position[2] or not misplaced:
                raise
            lifted = start.position + np.array([0.0, 0.0, self.config.goal.min_height])
            leg = self._plan(goal, replace(start, position=lifted), moment.now)
        self.placed = None
        start_time = moment.now if start.velocity.any() else moment.latest
        return self._fly(Flight.starting(leg.trajectory, start_time, self.config.limits), leg, moment)

    def _plan(self, goal: Goal, start: State, time: float) -> Leg:
        assert self.chart is not None
        return plan_leg(self.chart, goal, start, time, self._planning, self.leg)

    def _fly(self, flight: Flight, leg: Leg, moment: Moment) -> Leg:
        self.flight, self.leg, self.safe_until, self.followed = flight, leg, math.inf, True
        self._joined, self._extended_on = flight.end_time - leg.trajectory.duration, self.revision
        return leg
