"""The planner's requests, and the plans that answer them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.compiled.cache import mark_warm
from stitcher_ros.planner.attempts import Attempts
from stitcher_ros.planner.drafting import Maps
from stitcher_ros.planner.fitting import Fitted, Start
from stitcher_ros.planner.headings import must_turn, yaw_at
from stitcher_ros.primitives.quintic import total_cost
from stitcher_ros.primitives.rotors.averaging import published, window_of
from stitcher_ros.primitives.rotors.history import last_window, nominal_behind
from stitcher_ros.primitives.rotors.warm_up import warm_up_rotors
from stitcher_ros.search.request import Place, checked_start, checked_targets, is_moving
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.tracing import trace_of
from stitcher_ros.search.warm_up import warm_up_flights, warm_up_routes
from stitcher_ros.values.capacity import check_duration
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import State, checked_angle
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.carving import zoned

DELAYS = (0.1, 0.25, 0.5, 1.0, 2.0, math.inf)  # Seconds of its own flight that a start may have to fly first.


class Planner:
    """Plans flights through one map and its zones, for one vehicle. Threads may share it."""

    def __init__(
        self,
        world: ObstacleMap,
        limits: Limits | None = None,
        settings: Settings | None = None,
        zones: Iterable[Zone] | None = (),
    ) -> None:
        self.world = world
        self.limits = Limits() if limits is None else limits
        self.settings = Settings() if settings is None else settings
        for value, kind in ((self.world, ObstacleMap), (self.limits, Limits), (self.settings, Settings)):
            if not isinstance(value, kind):
                raise invalid_input(f"The planner needs a {kind.__name__} here, not {value!r:.80}.")
        self.zones, self._window, self._warnings = Zones(zones), window_of(self.limits), self.limits.warnings
        maps = Maps(world, self.zones, zoned(world, self.zones))
        self._attempts = self._prompt_attempts = Attempts(maps, self.limits, self.settings)
        if self.settings.optimise:  # The pilot cannot wait for that.
            self._prompt_attempts = Attempts(maps, self.limits, replace(self.settings, optimise=0))

    def plan(
        self,
        start: State | ArrayLike,
        goal: Place,
        via: Iterable[Place] | None = (),
        goal_yaw: float | None = None,
        *,
        trace: bool = False,
    ) -> Plan:
        """A flight from a position or a state, through the via points in order, to rest at the goal.

        Each of those is a position or a `Waypoint`. With `trace`, the plan also holds the inside of each
        stage. Raises `PlanningError`.
        """
        job, state = Job(trace), self._checked_start(start)
        waypoints, goal_yaw = self._checked_targets(goal, via, goal_yaw)
        flight, parts = self._published(
            job, state, lambda first: _parts(self._attempts, job, first, waypoints, goal_yaw)
        )
        return self._answer(job, flight, parts)

    def plan_nominal(
        self,
        start: State | ArrayLike,
        goal: Place,
        via: Iterable[Place] | None = (),
        goal_yaw: float | None = None,
        before: Trajectory | None = None,
        *,
        trace: bool = False,
    ) -> Plan:
        """For the pilot: as `plan`, but the flight is the nominal one, before it is averaged.

        `before` is the nominal flight that ends in the start. The average of the two together is proved.
        """
        job = Job(trace)
        history = last_window(before.path, before.duration, self._window) if before else None
        # A nominal flight may pass a limit or a bound by a little, where its average does not.
        state = (
            start if history and isinstance(start, State) and is_moving(start) else self._checked_start(start)
        )
        waypoints, goal_yaw = self._checked_targets(goal, via, goal_yaw)
        parts = _parts(self._prompt_attempts, job, Start.of(state, history), waypoints, goal_yaw)
        return self._answer(job, self._joined(parts), parts)

    def brake(self, state: State) -> Trajectory:
        """A short, safe flight to a hover. Raises `PlanningError` if the vehicle is too fast for one."""
        job, state = Job(False), self._checked_start(state)
        return self._published(job, state, lambda first: [self._attempts.stop(job, first)])[0]

    def _checked_start(self, start: State | ArrayLike) -> State:
        return checked_start(self.world, self.limits, self._attempts.envelope, start)

    def _checked_targets(
        self, goal: Place, via: Iterable[Place] | None, goal_yaw: float | None
    ) -> tuple[list[Waypoint], float | None]:
        waypoints = checked_targets(self.world, self.zones, via, goal)
        return waypoints, yaw_at(waypoints[-1]) if goal_yaw is None else checked_angle("goal_yaw", goal_yaw)

    def _published(
        self, job: Job, state: State, find: Callable[[Start], list[Fitted]]
    ) -> tuple[Trajectory, list[Fitted]]:
        """The flight that is found from a state or, failing that, from further along its own flight."""
        try:
            return self._from(state, find)
        except PlanningError as refusal:
            if refusal.code != ErrorCode.NO_TRAJECTORY or not (
                self._window and state.flight and state.source
            ):
                raise
            first_refusal, own, now = refusal, state.flight, state.source[1]
        for delay in DELAYS:
            if not self._attempts.fitter.is_proved(job, head := own.between(now, now + delay)):
                break
            try:
                flight, parts = self._from(head.state_at(math.inf), find)
            except PlanningError:
                continue
            job.notes.append(
                f"The flight keeps to the old one for {head.duration:.2f} s, until it can leave it."
            )
            return head.then(flight), parts
        raise first_refusal

    def _from(self, state: State, find: Callable[[Start], list[Fitted]]) -> tuple[Trajectory, list[Fitted]]:
        start = Start.of(*nominal_behind(state, self._window)) if self._window else Start.of(state, None)
        parts = find(start)
        if len(parts) == 1 and not parts[0].dwell:
            return parts[0].flight, parts
        return published(self._joined(parts), self.limits, before=start.before), parts

    def _joined(self, parts: Sequence[Fitted], pause: float = 0.0) -> Trajectory:
        """The nominal flight. Between parts it waits for its average to come to rest too."""
        if half := len(parts) // 2:
            return self._joined(parts[:half], self._window).then(self._joined(parts[half:], pause))
        if not (wait := parts[0].dwell + pause):
            return parts[0].nominal
        end = parts[0].rest.state
        return parts[0].nominal.then(Trajectory.hover(end.position, end.yaw, wait))

    def _answer(self, job: Job, flight: Trajectory, parts: list[Fitted]) -> Plan:
        check_duration(flight.duration)
        route = parts[0].draft.route
        if parts[1:]:
            route = np.concatenate([route, *(part.draft.route[1:] for part in parts[1:])])
        for part in parts:
            job.stats.cost += total_cost(part.draft.pieces, self.settings.time_weight)
            job.notes += part.notes
        job.notes += (*self._warnings, *self.world.survey.notes_on(flight))
        job.stats.total_ms = job.elapsed_ms()
        inside = trace_of(job.routes, job.searches, job.spheres) if job.traced else None
        return Plan(flight, route, job.stats, tuple(job.notes), inside)


def _parts(
    attempts: Attempts, job: Job, start: Start, waypoints: list[Waypoint], goal_yaw: float | None
) -> list[Fitted]:
    """A flight to each waypoint at which the vehicle must come to rest: to dwell, to turn, or to end."""
    parts, first = [], 0
    for index, (at, onward) in enumerate(pairwise(waypoints)):
        if at.dwell or (onward.look_at is not None and must_turn(at.position, yaw_at(at), onward)):
            parts += attempts.flights(job, start, waypoints[first : index + 1], yaw_at(at))
            parts[-1] = parts[-1]._replace(dwell=at.dwell)
            start, first = parts[-1].rest, index + 1
    parts += attempts.flights(job, start, waypoints[first:], goal_yaw)
    if waypoints[-1].dwell:
        parts[-1] = parts[-1]._replace(dwell=waypoints[-1].dwell)
    return parts


def warm_up() -> None:
    """Compile the planner's kernels, or load them from the cache, so that no later call waits for that."""
    warm_up_routes()
    warm_up_flights()
    warm_up_rotors()
    mark_warm()
