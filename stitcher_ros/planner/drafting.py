"""STITCHER on a known map: a route, a velocity graph over it, and primitives stitched through that graph."""

import contextlib
import copy
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stitcher_ros.planner.passing import cut_corners, passing_times
from stitcher_ros.primitives.quintic import (
    DURATION,
    as_knot,
    end_position,
    hover_table,
    line_table,
    total_cost,
)
from stitcher_ros.primitives.rotors.averaging import deviation_of, window_of
from stitcher_ros.search.collision.known import conflict_time
from stitcher_ros.search.request import has_clearance, is_in_bounds, is_moving
from stitcher_ros.search.routes.known.escape import way_out
from stitcher_ros.search.routes.known.long_route import shortened
from stitcher_ros.search.routes.known.round_zones import route_out, route_round
from stitcher_ros.search.routes.known.route import Route
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.stitcher import Stitched, Stitcher
from stitcher_ros.search.stops.braking import safe_stop
from stitcher_ros.search.stops.remainder import remainder, time_left
from stitcher_ros.values.capacity import check_duration
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.carving import with_proofs

COMFORT = 1.2  # Clearances: the room that a corner keeps as it is cut, within a waypoint's radius.
NEVER = np.empty(0)


class Draft(NamedTuple):
    """A nominal flight that has no yaw yet."""

    pieces: Array
    route: Array  # The waypoints of stage 1.
    passes: Array  # When it passes each waypoint that it was given.
    run_ends: Array = NEVER  # When each run of primitives with one top speed ends, and those speeds.
    speeds: Sequence[float] = ()


class Maps(NamedTuple):
    """The user's map, some zones, and the map as it is under them."""

    plain: ObstacleMap
    zones: Zones
    zoned: ObstacleMap


class Drafter(NamedTuple):
    """Finds nominal flights. Threads may share it.

    Curves keep a `margin` beyond the clearance. With `halting`, a flight keeps to its route's straight lines
    and waits at each corner, so that its average does too.
    """

    maps: Maps
    stitcher: Stitcher
    margin: float = 0.0
    halting: bool = False
    is_retry: bool = False  # If so, the start's own flight has been tried.

    def flight(self, job: Job, start: State, waypoints: Sequence[Waypoint]) -> Draft:
        """Primitives from a start, through some waypoints, to rest at the last. Raises `PlanningError`."""
        passed: list[Array] = []
        flight = self._fly(job, start, waypoints, passed)
        check_duration(sum(flight.pieces[:, DURATION].tolist()))
        runs = self.stitcher.restitch_runs(self._space(self.maps.zoned), job, flight, not self.halting)
        pieces, route = (
            runs[0][0] if len(runs) == 1 else np.concatenate([run for run, _ in runs]),
            flight.waypoints,
        )
        if len(flight.speeds):
            ends = np.cumsum([run[:, DURATION].sum() for run, _ in runs])
            return Draft(pieces, route, self._passes(pieces, passed), ends, [speed for _, speed in runs])
        if len(waypoints) == 1 and (kept := self._quicker_remainder(start, passed[0], pieces)) is not None:
            pieces, route = kept, route[[0, -1]]
            job.notes.clear()
        return Draft(pieces, route, self._passes(pieces, passed))

    def stop(self, job: Job, start: State) -> Draft:
        """A short flight to a hover. Raises `PlanningError`."""
        pieces = self._stop(job, start) if is_moving(start) else hover_table(start.position)
        end = end_position(pieces)
        return Draft(pieces, np.array([start.position, end]), passing_times(pieces, [end]))

    def _fly(self, job: Job, start: State, waypoints: Sequence[Waypoint], passed: list[Array]) -> Stitched:
        """Fly on from the start if that works. If not, first come to rest, or get clear of the map."""
        if is_moving(start):
            return self._fly_on(job, start, waypoints, passed)
        if self._is_free(start):
            if flight := self._onward(job, start, waypoints, passed):
                return flight
        else:
            world = self._kept_by(start)
            way = self._way_out(job, world, start.position)
            if flight := self._stitch(job, world, start, [way], [None]):
                return flight._replace(pinned=flight.pinned & False).then(
                    self._fly(job, State(way[-1]), waypoints, passed)
                )
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            "A route exists, but every chain of primitives along it breaks a limit or collides. "
            "Turn the setting `rescue` on, or add speeds and directions.",
            cures=[Cure.RESCUE, Cure.SPEEDS],
        )

    def _fly_on(self, job: Job, start: State, waypoints: Sequence[Waypoint], passed: list[Array]) -> Stitched:
        """From a moving start: without a stop, after a short one, or after the rest of its own flight."""
        refusals = []
        try:
            if self._is_free(start) and (flight := self._onward(job, start, waypoints, passed)):
                return flight
        except PlanningError as refusal:  # The vehicle may be passing a gap that is too narrow for the grid.
            refusals.append(refusal)
        job.notes.append("The flight brakes first.")
        try:
            return self._after(job, self._stop(job, start), waypoints, passed)
        except PlanningError as refusal:  # Or it may have stopped in one.
            refusals.append(refusal)
        if (pieces := remainder(self.maps.zoned, self.stitcher.envelope, start)) is not None:
            with contextlib.suppress(PlanningError):
                return self._after(job, pieces, waypoints, passed)
        raise refusals[0]

    def _after(self, job: Job, stop: Array, waypoints: Sequence[Waypoint], passed: list[Array]) -> Stitched:
        """Primitives that come to rest, and then a flight from there."""
        rest = State(end_position(stop))
        return Stitched.unpinned(stop, rest.position).then(self._fly(job, rest, waypoints, passed))

    def _onward(
        self, job: Job, start: State, waypoints: Sequence[Waypoint], passed: list[Array]
    ) -> Stitched | None:
        """Stages 1 to 3. `passed` becomes the point at which each waypoint is passed."""
        passed[:] = [waypoint.position for waypoint in waypoints]
        job.routes = self._routes(job, [start.position, *passed])
        if len(waypoints) > 1 and any(waypoint.radius for waypoint in waypoints[:-1]):
            points = self._cut_corners(job, waypoints)
            with contextlib.suppress(PlanningError):
                job.routes, passed[:] = self._routes(job, [start.position, *points]), points
        routes, speeds = [route.waypoints for route in job.routes], [waypoint.speed for waypoint in waypoints]
        return self._stitch(job, self.maps.zoned, start, routes, speeds)

    def _routes(self, job: Job, points: list[Array]) -> list[Route]:
        """Stage 1: the route from each point to the next."""
        (_, zones, world), reach, routes = self.maps, self.stitcher.settings.long_route, []
        for start, goal in pairwise(points):
            route = route_round(world, zones, job.spheres, start, goal)
            routes.append(shortened(world, job.spheres, route, reach, self.stitcher.is_nimble))
        return routes

    def _cut_corners(self, job: Job, waypoints: Sequence[Waypoint]) -> list[Array]:
        """The free point within each waypoint's radius that most shortens the routes."""
        world, legs = self.maps.zoned, [route.waypoints for route in job.routes]
        line, at = (
            np.concatenate([legs[0][:1], *(leg[1:] for leg in legs)]),
            np.cumsum([len(leg) - 1 for leg in legs]),
        )
        radii, slack = np.zeros(len(line)), deviation_of(self.stitcher.limits)
        radii[at] = [max(waypoint.radius - slack, 0.0) for waypoint in waypoints]
        points = []
        for waypoint, best in zip(waypoints, cut_corners(line, radii)[at].clip(*world.bounds), strict=True):
            way = line_table(waypoint.position, best)
            share = conflict_time(world.space, job.spheres, way, COMFORT * world.clearance) / way[0, DURATION]
            points.append(waypoint.position + min(share, 1.0) * (best - waypoint.position))
        return points

    def _stitch(
        self, job: Job, world: ObstacleMap, start: State, routes: list[Array], speeds: list[float | None]
    ) -> Stitched | None:
        """Stages 2 and 3: the cheapest safe primitives along some routes, if there are any."""
        stitcher, zones = self.stitcher, self.maps.zones
        if not self.halting:
            return stitcher.stitch(self._space(world), job, as_knot(start), routes, speeds, zones)
        flight = self._wait_at(start.position)
        for route, speed in zip(routes, speeds, strict=True):
            for ends in pairwise(route):
                line = stitcher.stitch(
                    world.space, job, as_knot(State(ends[0])), [np.array(ends)], [speed], zones
                )
                if line is None:
                    return None
                flight = flight.then(line).then(self._wait_at(ends[1]))
        return flight

    def _passes(self, pieces: Array, points: list[Array]) -> Array:
        """When a flight passes each point. If it halts there, that is the middle of its wait."""
        times = passing_times(pieces, points)
        if self.halting:
            times[:-1] += window_of(self.stitcher.limits) / 2
        return times

    def _wait_at(self, position: Array) -> Stitched:
        pieces = hover_table(position)
        pieces[0, DURATION] = window_of(self.stitcher.limits)
        return Stitched(pieces, np.zeros(1, bool), np.array([position]))

    def _stop(self, job: Job, start: State) -> Array:
        return safe_stop(self._widened(self._kept_by(start)), job.spheres, self.stitcher.envelope, start)

    def _way_out(self, job: Job, world: ObstacleMap, start: Array) -> Array:
        """The first part of a flight from too near the map, or else from where a zone forbids."""
        if not has_clearance(world, start):
            job.notes.append(
                "The start is nearer the map than the clearance, so the flight first moves away."
            )
            return np.array([start, way_out(world, job.spheres, start)])
        job.notes.append(
            "The start is in a keep-out zone or outside a fence, "
            "so the flight first leaves by the shortest safe way."
        )
        return route_out(world, self.maps.zones, job.spheres, start)

    def _quicker_remainder(self, start: State, goal: Array, pieces: Array) -> Array | None:
        """The rest of the start's own flight, if that reaches the goal sooner and for less."""
        if self.is_retry or start.source is None or time_left(start) >= sum(pieces[:, DURATION].tolist()):
            return None
        kept, rho = (
            remainder(self.maps.zoned, self.stitcher.envelope, start, goal),
            self.stitcher.settings.time_weight,
        )
        return kept if kept is not None and total_cost(kept, rho) < total_cost(pieces, rho) else None

    def _is_free(self, state: State) -> bool:
        plain, position = self.maps.plain, state.position
        if self.stitcher.limits.vehicle and not is_in_bounds(plain, position):  # Only the average need be.
            return False
        return has_clearance(plain, position) and self._kept_by(state) is self.maps.zoned

    def _kept_by(self, state: State) -> ObstacleMap:
        """The map, without any zone that a state already breaks."""
        plain, zones, zoned = self.maps
        kept = zones.kept_by(state) if zones.rules else zones
        return zoned if kept is zones else with_proofs(plain, kept)

    def _space(self, world: ObstacleMap) -> Space:
        return world.space._replace(clearance=world.clearance + self.margin) if self.margin else world.space

    def _widened(self, world: ObstacleMap) -> ObstacleMap:
        """The map with the margin added to its clearance, for proofs alone."""
        if not self.margin:
            return world
        wide = copy.copy(world)
        wide.clearance, wide.space = world.clearance + self.margin, self._space(world)
        return wide
