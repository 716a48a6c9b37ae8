"""The STITCHER planner: a route, a velocity graph over it, and primitives stitched through that graph."""

import contextlib
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.compiled.cache import mark_warm
from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.quintic import DURATION, as_knot, end_position, hover_table, total_cost
from stitcher_ros.primitives.rotors.warm_up import warm_up_rotors
from stitcher_ros.search.request import checked_start, checked_targets, has_clearance, is_moving
from stitcher_ros.search.routes.known.escape import way_out
from stitcher_ros.search.routes.known.long_route import is_nimble, shortened
from stitcher_ros.search.routes.known.route import find_route
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.stitcher import Stitched, Stitcher
from stitcher_ros.search.stitching.tracing import trace_of
from stitcher_ros.search.stops.braking import safe_stop
from stitcher_ros.search.stops.remainder import remainder, time_left
from stitcher_ros.search.warm_up import warm_up_flights, warm_up_routes
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.capacity import check_duration
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array, State, checked_angle
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap


class Planner:
    """Plans flights through one map, for one vehicle. Threads may share it."""

    def __init__(
        self, world: ObstacleMap, limits: Limits | None = None, settings: Settings | None = None
    ) -> None:
        self.world = world
        self.limits = Limits() if limits is None else limits
        self.settings = Settings() if settings is None else settings
        for value, kind in ((self.world, ObstacleMap), (self.limits, Limits), (self.settings, Settings)):
            if not isinstance(value, kind):
                raise invalid_input(f"The planner needs a {kind.__name__} here, not {value!r:.80}.")
        self._stitcher = Stitcher(self.limits, self.settings)
        self._envelope = self._stitcher.envelope
        self._nimble = self.settings.rescue and is_nimble(self._stitcher.planned, self.settings.time_weight)

    def plan(
        self,
        start: State | ArrayLike,
        goal: ArrayLike,
        via: Iterable[ArrayLike] | None = (),
        goal_yaw: float | None = None,
        *,
        trace: bool = False,
    ) -> Plan:
        """A flight from a position or a state, through the via points in order, to rest at the goal.

        With `trace`, the plan also holds the inside of each stage. Raises `PlanningError`.
        """
        job, settings, space = Job(trace), self.settings, self.world.space
        state = checked_start(self.world, self.limits, self._envelope, start)
        targets = checked_targets(self.world, via, goal)
        goal_yaw = None if goal_yaw is None else checked_angle("goal_yaw", goal_yaw)

        flight = self._fly(job, state, targets)
        check_duration(sum(flight.pieces[:, DURATION].tolist()))
        pieces, waypoints = self._stitcher.restitch(space, job, flight), flight.waypoints
        if len(targets) == 1 and (kept := self._quicker_remainder(state, targets[0], pieces)) is not None:
            pieces, waypoints = kept, waypoints[[0, -1]]
            job.notes.clear()
        trajectory = with_yaw(pieces, self.limits, state, goal_yaw, settings.yaw_mode == "travel")
        job.notes += self.world.survey.notes_on(trajectory)

        job.stats.cost, job.stats.total_ms = total_cost(pieces, settings.time_weight), job.elapsed_ms()
        inside = trace_of(job.routes, job.searches, job.spheres) if trace else None
        return Plan(trajectory, waypoints, job.stats, tuple(job.notes), inside)

    def brake(self, state: State) -> Trajectory:
        """A short, safe flight to a hover. Raises `PlanningError` if the vehicle is too fast for one."""
        state = checked_start(self.world, self.limits, self._envelope, state)
        if is_moving(state):
            pieces = safe_stop(self.world, no_spheres_yet(), self._envelope, state)
        else:
            pieces = hover_table(state.position)
        return with_yaw(pieces, self.limits, state, None, face_travel=False)

    def _fly(self, job: Job, start: State, targets: list[Array]) -> Stitched:
        """Fly on from the start if that works. If not, first come to rest, or get clear of the map."""
        if is_moving(start):
            return self._fly_on(job, start, targets)
        if has_clearance(self.world, start.position):
            if flight := self._stitch(job, start, self._route(job, start.position, targets)):
                return flight
        else:
            free = way_out(self.world, job.spheres, start.position)
            job.notes.append(
                "The start is nearer the map than the clearance, so the flight first moves away."
            )
            if flight := self._stitch(job, start, [np.array([start.position, free])]):
                return flight._replace(pinned=flight.pinned & False).then(
                    self._fly(job, State(free), targets)
                )
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            "A route exists, but every chain of primitives along it breaks a limit or collides. "
            "Turn the setting `rescue` on, or add speeds and directions.",
            cures=[Cure.RESCUE, Cure.SPEEDS],
        )

    def _fly_on(self, job: Job, start: State, targets: list[Array]) -> Stitched:
        """From a moving start: without a stop, after a short one, or after the rest of its own flight."""
        refusals = []
        try:
            if has_clearance(self.world, start.position) and (
                flight := self._stitch(job, start, self._route(job, start.position, targets))
            ):
                return flight
        except PlanningError as refusal:  # The vehicle may be passing a gap that is too narrow for the grid.
            refusals.append(refusal)
        job.notes.append("The flight brakes first.")
        try:
            return self._after(job, safe_stop(self.world, job.spheres, self._envelope, start), targets)
        except PlanningError as refusal:  # Or it may have stopped in one.
            refusals.append(refusal)
        if (pieces := remainder(self.world, self._envelope, start)) is not None:
            with contextlib.suppress(PlanningError):
                return self._after(job, pieces, targets)
        raise refusals[0]

    def _after(self, job: Job, stop: Array, targets: list[Array]) -> Stitched:
        """Primitives that come to rest, and then a flight from there."""
        rest = State(end_position(stop))
        return Stitched.unpinned(stop, rest.position).then(self._fly(job, rest, targets))

    def _quicker_remainder(self, start: State, goal: Array, pieces: Array) -> Array | None:
        """The rest of the start's own flight, if that reaches the goal sooner and for less."""
        if time_left(start) >= sum(pieces[:, DURATION].tolist()):
            return None
        kept, rho = remainder(self.world, self._envelope, start, goal), self.settings.time_weight
        return kept if kept is not None and total_cost(kept, rho) < total_cost(pieces, rho) else None

    def _route(self, job: Job, start: Array, targets: list[Array]) -> list[Array]:
        """Stage 1: the waypoints from the start to each target in turn."""
        world, reach = self.world, self.settings.long_route
        job.routes = [
            shortened(world, job.spheres, find_route(world, job.spheres, *ends), reach, self._nimble)
            for ends in pairwise([start, *targets])
        ]
        return [route.waypoints for route in job.routes]

    def _stitch(self, job: Job, start: State, routes: list[Array]) -> Stitched | None:
        """Stages 2 and 3: the cheapest safe primitives through the waypoints, if there are any."""
        return self._stitcher.stitch(self.world.space, job, as_knot(start), routes)


def warm_up() -> None:
    """Compile the planner's kernels, or load them from the cache, so that no later call waits for that."""
    warm_up_routes()
    warm_up_flights()
    warm_up_rotors()
    mark_warm()
