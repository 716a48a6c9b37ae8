"""The reference that the vehicle is to follow, and each way in which it may change."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.branching import Flight, Moment, branch_at, divert, stop_flight, stop_from
from stitcher_ros.pilot.goal import Goal, Leg
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.pilot.watch import VehicleWatch
from stitcher_ros.planner import Planner
from stitcher_ros.search.braking import within_limits
from stitcher_ros.search.request import has_clearance
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap

_BOUNDS_SLACK = 0.1  # Metres. A vehicle that stands on the bottom of the bounds is often measured below it.
_HOVER_SLACK = 0.2  # Of flight.max_tracking_error. A vehicle further from its hover starts where it is.


class Navigator:
    """Knows the map, the vehicle and the flight. The Pilot decides when the flight changes; this is how.

    Every new flight goes to `publish` at once. None withdraws the reference.
    """

    def __init__(self, config: Config, publish: Callable[[Flight | None], None]) -> None:
        self.config = config
        self.vehicle = VehicleWatch()
        self.world: ObstacleMap | None = None
        self.flight: Flight | None = None
        self.leg: Leg | None = None  # The latest plan that was flown.
        self.placed: State | None = None  # A start given by hand, until a flight begins there.
        self._joined = 0.0  # When the flight joins that plan.
        self._publish = publish

    def set_map(self, world: ObstacleMap, now: float) -> bool:
        """Use a new map, and say whether the flight is still safe in it."""
        self.world = world
        self.flight = self.flight and self.flight.checked(world, now)
        return self.flight is None or self.flight.safe_until == math.inf

    def hovers_too_near(self, now: float) -> bool:
        """Whether the flight is over, and has ended inside the clearance."""
        if self.world is None or self.flight is None or now < self.flight.end_time:
            return False
        return not has_clearance(self.world, self.flight.state_at(now).position)

    def departure(self, now: float) -> State | None:
        """Where a plan made now would begin, if that is known."""
        return (
            self._measured_start(now) or self.placed or (self.flight.state_at(now) if self.flight else None)
        )

    def preview(self, goal: Goal, start: State | None, tolerance: float, now: float) -> Leg | News:
        """Plan without flying, from a given start or else from the vehicle; or say why we cannot."""
        if self.world is None:
            return News(Code.NO_MAP, "There is no map yet.")
        if start is None and (stale := self.vehicle.staleness(now, self.config)):
            return stale
        if (start := start or self.departure(now)) is None:
            return News(Code.NO_START, "The request has no start, and there is no odometry or initialpose.")
        goal = goal.from_height(start.position[2], self.config.goal.min_height)
        try:
            return Leg.planned(
                goal,
                self._planner(),
                start,
                replace(self.config, goal=replace(self.config.goal, tolerance=min(tolerance, 10))),
            )
        except PlanningError as error:
            return News.of(error)

    def fly_to(self, goal: Goal, moment: Moment) -> Leg:
        """Set out for a goal. Raises PlanningError, and then the flight stands."""
        start = self._measured_start(moment.now) or self.placed
        if start is not None:
            return self._fly_from(start, goal, moment)
        # After a landing or a takeover, the hover may trail the vehicle by nearly the whole tracking error.
        hovering = self.flight is not None and moment.now >= self.flight.end_time
        if hovering and (start := self._measured_start(moment.now, _HOVER_SLACK)):
            with suppress(PlanningError):  # The hover may be a valid start where this is none.
                return self._fly_from(start, goal, moment)
        return self.divert_to(goal, moment)

    def divert_to(self, goal: Goal, moment: Moment) -> Leg:
        """As `fly_to`, but always from the reference."""
        assert self.flight is not None
        legs: list[Leg] = []
        return self._fly(divert(self.flight, moment, self._planner(), self._onward(goal, legs)), legs[-1])

    def swerve(self, moment: Moment) -> Leg | None:
        """One quick try to go round a new obstacle without stopping. A slow one would delay the brakes."""
        assert self.flight is not None and self.leg is not None
        if self.leg.plan.stats.total_ms * 1e-3 > moment.lookahead:
            return None
        branch = moment.latest + moment.lookahead
        legs: list[Leg] = []
        try:
            onward = self._onward(self.goal_left(branch), legs)
            flight = branch_at(self.flight, branch, moment, self.config.limits, onward)
        except PlanningError:
            return None
        return self._fly(flight, legs[-1]) if flight else None

    def goal_left(self, time: float) -> Goal:
        """The goal being flown to, without the via points that are behind us by a time."""
        assert self.leg is not None
        return self.leg.left_after(time - self._joined)

    def stop(self, moment: Moment, state: State | None = None) -> Flight | None:
        """Brake to a hover: from where odometry has strayed to, else the reference, else a given state."""
        if state := self._measured_start(moment.now) or state:
            stop = stop_from(state, moment.now, self.world, self.config.limits)
        elif self.flight is not None:
            stop = stop_flight(self.flight, moment, self.world)
        else:
            return None
        if stop is not self.flight:
            self.flight = stop
            self._publish(stop)
        return stop

    def withdraw(self) -> None:
        """Forget the flight and the odometry, because the clock that timed them is gone."""
        self.flight = None
        self.vehicle.forget()
        self._publish(None)

    def _measured_start(self, now: float, share: float = 1.0) -> State | None:
        """The measured state, if it is fresh and off any flight by a share of the allowed tracking error."""
        vehicle = self.vehicle
        config = replace(
            self.config,
            flight=replace(
                self.config.flight,
                max_tracking_error=max(0.01, share * self.config.flight.max_tracking_error),
            ),
        )
        if not vehicle.is_fresh(now, config) or (self.flight and not vehicle.straying(self.flight, config)):
            return None
        state = vehicle.state_at(now)
        inside = state.position.clip(*self.world.bounds) if self.world else state.position
        if math.dist(inside, state.position) <= _BOUNDS_SLACK:
            state = replace(state, position=inside)
        return within_limits(state, config.limits)

    def _fly_from(self, start: State, goal: Goal, moment: Moment) -> Leg:
        leg = self._plan_from_placed(goal, start) if start is self.placed else self._plan(goal, start)
        self.placed = None
        start_time = moment.now if start.velocity.any() else moment.latest
        return self._fly(Flight.starting(leg.plan.trajectory, start_time, self.config.limits), leg)

    def _plan(self, goal: Goal, start: State) -> Leg:
        return Leg.planned(goal, self._planner(), start, self.config)

    def _plan_from_placed(self, goal: Goal, start: State) -> Leg:
        try:
            return self._plan(goal, start)
        except PlanningError as error:
            # RViz can only place a start at z = 0, which is often in the floor or below the map.
            if start.position[2] or error.code not in (
                ErrorCode.START_OCCUPIED,
                ErrorCode.START_OUTSIDE_BOUNDS,
            ):
                raise
        lifted = start.position + np.array([0.0, 0.0, self.config.goal.min_height])
        return self._plan(goal, replace(start, position=lifted))

    def _planner(self) -> Planner:
        assert self.world is not None
        return Planner(self.world, self.config.limits, self.config.settings)

    def _onward(self, goal: Goal, legs: list[Leg]) -> Callable[[State], Trajectory]:
        """Plans to a goal from any state, and keeps each plan in `legs`."""

        def onward(start: State) -> Trajectory:
            legs.append(self._plan(goal, start))
            return legs[-1].plan.trajectory

        return onward

    def _fly(self, flight: Flight, leg: Leg) -> Leg:
        self.flight, self.leg = flight, leg
        self._joined = flight.end_time - leg.plan.trajectory.duration
        self._publish(flight)
        return leg
