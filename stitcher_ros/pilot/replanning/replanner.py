"""The planning step: for each task, candidates that leave the flight with no jump, the best first."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stitcher_ros.pilot.candidate import Candidate, Urgency
from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.moment import Moment
from stitcher_ros.pilot.replanning.amending import amended
from stitcher_ros.pilot.replanning.course import plan_course, plan_section
from stitcher_ros.pilot.replanning.request import Memory, Request
from stitcher_ros.pilot.replanning.stopping import RETRIES, SAMPLES, safe_stops, stops
from stitcher_ros.pilot.tasks import Adopt, Divert, Dodge, Stop, Task
from stitcher_ros.search.budget import Deferred
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.plan import Plan, Stats
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import State

GOAL_DELAYS = (0.0, 0.1, 0.3, 0.7)  # Seconds past the first chance at which to try again.
_MISPLACED = (ErrorCode.START_OCCUPIED, ErrorCode.START_OUTSIDE_BOUNDS)


def is_of_the_start(error: PlanningError) -> bool:
    """Whether another instant of the same flight may not meet an error."""
    return error.code in (ErrorCode.NO_TRAJECTORY, *_MISPLACED) and not isinstance(error, Deferred)


class Replanner:
    """Plans, and keeps planning's memory. It changes neither the map nor the flight."""

    def __init__(self, context: Context) -> None:
        self._context, self._memory = context, Memory()
        self._remembers = context.map  # The map that the memory is of.

    def plan(self, task: Task, moment: Moment) -> Iterator[Candidate]:
        """Each candidate is planned only once the last has been refused. Raises PlanningError."""
        match task:
            case Divert():
                yield from self._toward(task, moment)
            case Stop():
                yield from stops(self._context, moment, task.state)
            case Adopt():
                yield replace(task.candidate, flight=task.candidate.flight.from_now(moment.now))
            case Dodge():
                yield self._as_it_is(task.for_goal, moment)
            case _:
                branch = moment.latest + self._context.lookahead(moment.now)
                yield from self._branching(self._flight, branch, None, moment)

    def question(self, goal: Goal, start: State, time: float) -> Leg:
        """A leg that leaves the memory as it is. Raises PlanningError."""
        memory, self._memory = self._memory, Memory(self._memory.view)
        try:
            assert self._context.map is not None
            request = Request(goal, start, time, self._context.planning(), in_traffic=True)
            return plan_section(request, self._context.map, self._ask_the_map)
        finally:
            self._memory = memory

    @property
    def _flight(self) -> Flight:
        assert self._context.reference.flight is not None
        return self._context.reference.flight

    def _toward(self, task: Divert, moment: Moment) -> Iterator[Candidate]:
        """Leave from the vehicle if it is off its reference, and else as soon as a plan can, and in time."""
        context = self._context
        if task.may_restart:
            if start := context.measured_start(moment.now) or context.odometry.placed:
                yield from self._from_the_vehicle(start, task.goal, moment)
                return
            if start := context.drifted_start(moment.now):
                with suppress(PlanningError):  # The hover may be a valid start where this is none.
                    yield from self._from_the_vehicle(start, task.goal, moment)
        error: PlanningError | None = PlanningError(
            ErrorCode.NO_TRAJECTORY,
            "The vehicle is braking in an emergency. Send the goal once it has stopped.",
        )
        for base, branch in self._chances(moment):
            try:
                for candidate in self._branching(base, branch, task, moment):
                    error = None
                    yield candidate
            except PlanningError as refusal:
                if not is_of_the_start(refusal) or branch >= base.end_time:
                    raise
                error = refusal
            if error is None and branch >= base.end_time:
                return
        if error:
            raise error

    def _chances(self, moment: Moment) -> Iterator[tuple[Flight, float]]:
        """When to leave which flight. Each is safe until it stops, so the last resort is to stop first."""
        lookahead = self._context.lookahead(moment.now)
        clear = self._clear_of_the_map(moment.now + lookahead)
        for delay in GOAL_DELAYS:  # The next try will take about as long again as those so far.
            yield self._flight, max(moment.latest + moment.spent + lookahead, clear) + delay
        if stop := next(safe_stops(self._context, moment, moment.spent + lookahead, Urgency.ROUTINE), None):
            yield stop.flight, stop.flight.end_time
        else:
            yield self._flight, self._flight.end_time

    def _clear_of_the_map(self, since: float) -> float:
        """When a flight that is getting clear of the map has done so. An earlier branch would brake."""
        flight, world = self._flight, self._context.map
        if (
            world is None
            or since >= flight.end_time
            or world.has_room(flight.state_at(since).position[None])[0]
        ):
            return -math.inf
        times = since + (flight.end_time - since) * np.linspace(0, 1, SAMPLES) ** 2
        return float(
            times[world.has_room(flight.trajectory.sample(times - flight.start_time).position).argmax()]
        )

    def _branching(
        self, base: Flight, branch: float, task: Divert | None, moment: Moment
    ) -> Iterator[Candidate]:
        """A try at a task's goal, or at the rest of the last. It gives none that would be too late."""
        context, reference, branch = self._context, self._context.reference, min(branch, base.end_time)
        if base is reference.flight and branch >= reference.safe_until:
            return
        time, at_rest = max(branch, moment.now), branch == base.end_time
        goal = task.goal if task else reference.goal_left(time)
        for request in self._requests(goal, base.state_at(time), time, base.window_before(time)):
            if task and task.amends and self._is_amendable(goal):
                assert context.map is not None
                leg = amended(base.since(time), request, context.map, self._leg)
            else:
                leg = self._leg(request)
            if at_rest:  # It can wait for us.
                branch = max(time, moment.latest)
            elif branch < moment.latest:
                return
            flight = base.then(moment.now, branch, leg.trajectory, context.config.limits)
            yield Candidate(flight, branch if base is reference.flight else base.branch_time, leg)

    def _requests(self, goal: Goal, start: State, time: float, before: Spline | None) -> Iterator[Request]:
        """The request, and with a vehicle, then gentler ones in case its flight overloads a rotor."""
        context = self._context
        for retry in range(RETRIES if context.config.limits.vehicle else 1):
            config, last = context.planning(retry), context.reference.leg
            yield Request(goal, start, time, config, last, before, context.airspace.is_shared)

    def _is_amendable(self, goal: Goal) -> bool:
        """Whether the flight is a whole plan, within today's limits, of which a part may be kept."""
        reference, limits = self._context.reference, self._context.config.limits
        whole = (
            reference.leg is not None
            and (reference.leg.complete or reference.leg.detoured)
            and goal.is_plain
            and not reference.leg.beyond
        )
        return whole and not reference.must_change and self._flight.limits[-1][1] == limits

    def _from_the_vehicle(self, start: State, goal: Goal, moment: Moment) -> Iterator[Candidate]:
        context = self._context
        for request in self._requests(goal, start, moment.now, None):
            try:
                leg = self._leg(request)
            except PlanningError as error:
                # RViz can only place a start at z = 0, which is often in the floor or below the map.
                if start is not context.odometry.placed or start.position[2] or error.code not in _MISPLACED:
                    raise
                lifted = start.position + np.array([0.0, 0.0, context.config.goal.min_height])
                leg = self._leg(request._replace(start=replace(start, position=lifted)))
            start_time = moment.now if start.velocity.any() else moment.latest
            yield Candidate(Flight.starting(leg.trajectory, start_time, context.config.limits), None, leg)

    def _as_it_is(self, for_goal: bool, moment: Moment) -> Candidate:
        """The flight as a candidate, with a leg for its goal, or else for its own end."""
        reference, flight = self._context.reference, self._flight
        branch = moment.latest + self._context.lookahead(moment.now)
        rest = flight.since(branch)
        if for_goal and reference.leg and len(goal := reference.goal_left(branch)) > reference.leg.beyond:
            leg = replace(
                reference.leg, goal=goal, targets=reference.leg.targets[-len(goal) :], trajectory=rest
            )
        else:
            goal = Goal.of(flight.state_at(math.inf).position)
            leg = Leg(goal, goal.positions, rest.state_at(0.0), Plan(rest, goal.positions, Stats()), rest)
        return Candidate(flight, branch, leg)

    def _leg(self, request: Request) -> Leg:
        assert self._context.map is not None
        return plan_course(request, self._context.map, self._ask_the_map)

    def _ask_the_map(self, request: Request) -> Leg:
        world = self._context.map
        assert world is not None
        if world is not self._remembers:
            self._memory, self._remembers = Memory(self._memory.view), world
        leg, self._memory = world.plan(request, self._memory)
        if isinstance(leg, PlanningError):
            raise leg
        return leg
