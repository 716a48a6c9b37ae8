"""The exploratory trajectory: stages 2 to 4 along the near part of a live route, through unseen space."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import ZERO, as_vec
from stitcher_ros.primitives.quintic import Knot, as_knot, as_spline, line_table
from stitcher_ros.search.collision.live_obstacles import LiveObstacles
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.path import nearest_step, straighten
from stitcher_ros.search.routes.live.router import LiveRoute, NoRoute, Router
from stitcher_ros.search.stitching.corridor import Corridor, space_along
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.stitcher import Stitched, Stitcher
from stitcher_ros.search.stops.braking import stop_among
from stitcher_ros.search.tables import duration_of, knot_on, part_of
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.world.live.bricks import Bricks, in_metres, in_voxels
from stitcher_ros.world.live.room import MASKED_UNSEEN
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.proof import MARGIN as ZONE_MARGIN

SHORTEST_HORIZON, LONGEST_HORIZON = 60.0, 400.0  # Voxels.
STEPS_PER_VOXEL = 2.2  # A path's steps run along the axes.
CRUISE = 1.2  # Seconds at top speed that the horizon holds, beside the ramps up and down.
SWEEPS = 2  # Times the setting's. A flight that starts at speed, beside a corner, has more to gain from them.
SLOWING = 1.8  # Ramp times. With less of the flight left than this, it is slowing for its horizon.
PARTIAL_STOPS = 0.3, 0.55  # Shares of a stop, after which it may be slow enough to fly on.
SAME_ROUTE = 10.0  # Voxels. A new route that passes this near the end of a flight leaves that standing.

FindRoute = Callable[[Array, Array, LiveRoute | None], LiveRoute]  # From, to, and one to keep if it serves.


class Margins(NamedTuple):
    """The room to ask for, in voxels."""

    route: float  # Spare room that the route looks for.
    flight: float  # Spare room that the flight keeps, where the route has it.
    width: float  # Of the corridor, past the clearance.


ROOMY, SNUG, TIGHT = Margins(3.0, 1.0, 12.0), Margins(1.5, 0.3, 12.0), Margins(0.0, 0.0, 6.0)


class _Waypoints(NamedTuple):
    """Those to each target in turn, in voxels, up to the horizon."""

    routes: list[Array]
    arrives: bool
    whole: bool


@dataclass(frozen=True, eq=False)
class Exploratory:
    """A flight toward some targets, which ends at rest at the last of them or at its horizon."""

    targets: Array  # (n, 3), in free space.
    route: LiveRoute  # To the first of them.
    table: Array
    plan: Plan
    arrives: bool
    whole: bool  # Whether it covers all of its route, so that no later flight would go further.


class ExploratoryPlanner:
    """Plans on one live map, for one vehicle. With `whole`, it has no horizon."""

    def __init__(
        self,
        router: Router,
        obstacles: LiveObstacles,
        limits: Limits,
        settings: Settings,
        zones: Zones,
        whole: bool = False,
    ) -> None:
        self.limits, self.settings, self._router, self._obstacles = limits, settings, router, obstacles
        self.zones, self._is_whole = zones, whole
        sweeps = min(SWEEPS * settings.restitch, 1000)
        self.stitcher = Stitcher(limits, replace(settings, prove=True, rescue=True, restitch=sweeps))
        horizon = limits.max_speed * (2 * self.stitcher.ramp + CRUISE) / router.window.bricks.resolution
        self._horizon = 1e9 if whole else min(max(horizon, SHORTEST_HORIZON), LONGEST_HORIZON)
        self._steps = int(STEPS_PER_VOXEL * self._horizon)  # Of a path, to be sure of reaching past that.

    def is_slowing(self, table: Array) -> bool:
        """Whether so little of a flight is left that it is slowing for its horizon."""
        return duration_of(table) < SLOWING * self.stitcher.ramp

    def leads_along(self, route: LiveRoute, flight: Exploratory) -> bool:
        """Whether a new route still leads past the end of a flight."""
        end = in_voxels(self._router.window.bricks, np.array(knot_on(flight.table, math.inf).position))
        nearest = route.path[nearest_step(route.path[: self._steps], as_vec(end))]
        return math.dist(nearest, end) < SAME_ROUTE and not flight.whole

    def plan(
        self,
        start: State,
        targets: Array,
        kept: LiveRoute | None,
        find_route: FindRoute,
        speeds: Sequence[float | None] = (),
    ) -> Exploratory:
        """A new flight, with any top speed on the way to each target. Raises PlanningError.

        If it cannot fly on from the start, it brakes first.
        """
        job, bricks = Job(traced=False), self._router.mask.bricks
        if kept and not (kept.arrives or kept.to_viewpoint or len(kept.path) > self._steps):
            kept = None  # It ends short of the horizon.
        for first, margins, braking in self._attempts(start):
            position = np.array(first.position)
            route = find_route(position, targets[0], kept)
            found = self._waypoints(bricks, position, targets, route, margins, find_route)
            if found is None and kept:  # The flight has strayed from the route that was kept.
                route = find_route(position, targets[0], None)
                found = self._waypoints(bricks, position, targets, route, margins, find_route)
            kept = route
            if (
                found
                and (table := self._stitch(bricks, job, first, found.routes, speeds, margins, braking))
                is not None
            ):
                trajectory, job.stats.total_ms = (
                    with_yaw(table, self.limits, start, None, True),
                    job.elapsed_ms(),
                )
                plan = Plan(trajectory, in_metres(bricks, np.vstack(found.routes)), job.stats)
                return Exploratory(targets, route, table, plan, found.arrives, found.whole)
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"A route exists, but no flight along it from {xyz(start.position)} at "
            f"{np.linalg.norm(start.velocity):.2f} m/s keeps the limits and the clearance.",
        )

    def _attempts(self, start: State) -> Iterator[tuple[Knot, Margins, Array | None]]:
        """Where to stitch from, how, and the braking that leads there: the best first, the surest last."""
        yield as_knot(start), ROOMY, None
        yield as_knot(start), SNUG, None
        if not is_moving(start):
            yield as_knot(start), TIGHT, None
            return
        try:
            stop = stop_among(self._obstacles, self.stitcher.envelope, start)
        except PlanningError:
            return
        for share in PARTIAL_STOPS:
            slowing = part_of(stop, 0.0, share * duration_of(stop))
            yield knot_on(slowing, math.inf), SNUG, slowing
        for margins in (ROOMY, TIGHT):
            yield Knot(knot_on(stop, math.inf).position, ZERO, ZERO), margins, stop

    def _waypoints(
        self,
        bricks: Bricks,
        position: Array,
        targets: Array,
        route: LiveRoute,
        margins: Margins,
        find_route: FindRoute,
    ) -> _Waypoints | None:
        routes: list[Array] = []
        left = self._horizon
        for index, target in enumerate(targets):
            if index:
                try:
                    route = find_route(position := targets[index - 1], target, None)
                except NoRoute:
                    if self._is_whole:
                        raise
                    return _Waypoints(routes, False, True)  # It flies as far as the target before.
            whole = len(route.path) <= self._steps
            start, end = in_voxels(bricks, np.array([position, target]))
            path = np.vstack((start, route.path[: self._steps], *[end] * (whole and route.arrives)))
            if (points := self._straightened(bricks, path, margins)) is None:
                return _Waypoints(routes, False, False) if routes else None
            lengths = np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
            if lengths[-1] > left + SAME_ROUTE:
                return _Waypoints([*routes, _up_to(points, lengths, max(left, SAME_ROUTE))], False, False)
            routes.append(points)
            left -= lengths[-1]
            if not (whole and route.arrives):
                return _Waypoints(routes, False, whole and route.to_viewpoint)
        return _Waypoints(routes, True, True)

    def _straightened(self, bricks: Bricks, path: Array, margins: Margins) -> Array | None:
        points, kept = np.empty((len(path), 4)), np.empty(len(path), np.int64)
        points[:, :3] = path
        count = straighten(bricks, points, self._obstacles.clearance, margins.route, kept)
        straight = np.ascontiguousarray(points[kept[:count], :3])
        if (
            not (count and self.zones)
            or len(path) <= 2
            or (corner := self._cut_corner(bricks, path, straight)) is None
        ):
            return straight if count else None
        first, second = (
            self._straightened(bricks, part, margins) for part in (path[: corner + 1], path[corner:])
        )
        return None if first is None or second is None else np.vstack((first, second[1:]))

    def _cut_corner(self, bricks: Bricks, path: Array, straight: Array) -> int | None:
        """If straight lines come nearer a zone than their path does, the point that they cut off most."""
        rooms, lines = self.zones.room(in_metres(bricks, path)), in_metres(bricks, straight)
        table = np.vstack([line_table(*ends) for ends in pairwise(lines)])
        margin = min(ZONE_MARGIN + 0.02, 0.9 * rooms.min())
        if (
            rooms.min() == math.inf
            or self.zones.first_breach(_slowly(as_spline(table)), max(margin, 0.0)) is None
        ):
            return None
        chord = path[-1] - path[0]
        return 1 + int(np.linalg.norm(np.cross(path[1:-1] - path[0], chord), axis=1).argmax())

    def _stitch(
        self,
        bricks: Bricks,
        job: Job,
        start: Knot,
        routes: list[Array],
        speeds: Sequence[float | None],
        margins: Margins,
        braking: Array | None,
    ) -> Array | None:
        """A flight along routes in voxels, each of which ends on a target. It may begin with some braking."""
        obstacles, metres = self._obstacles, [in_metres(bricks, route) for route in routes]
        metres[0][0] = start.position
        corridor = Corridor(
            np.vstack(routes), obstacles.clearance, margins.flight, obstacles.clearance + margins.width
        )
        space = space_along(bricks, corridor, obstacles.bounds)._replace(zones=self.zones.table)
        job.spheres[:] = 0.0  # They were safe in another corridor.
        if (
            flight := self.stitcher.stitch(space, job, start, metres, speeds[: len(routes)], self.zones)
        ) is None:
            return None
        if not duration_of(flight.pieces):
            return flight.pieces if braking is None else braking
        if braking is not None:
            flight = Stitched.unpinned(braking, metres[0][0]).then(flight)
        tables = (
            [flight.pieces]
            if margins is TIGHT
            else [self.stitcher.restitch(space, job, flight), flight.pieces]
        )
        # The corridor holds only what is near the route, so the map has the last word.
        clear = (
            table
            for table in tables
            if obstacles.collision(table, MASKED_UNSEEN, masked=bricks).time == math.inf
        )
        return next(clear, None)


def _slowly(lines: Spline) -> Spline:
    """Straight lines at a crawl, so that no slow zone objects to them."""
    crawl = 1e-6
    return Spline(lines.durations / crawl, lines.derivatives * crawl ** np.arange(lines.degree + 1)[:, None])


def _up_to(route: Array, lengths: Array, length: float) -> Array:
    """The beginning of a route, given how long it is by each waypoint after the first."""
    count = min(int(np.searchsorted(lengths, length)), len(lengths) - 1) + 1
    leg = route[count] - route[count - 1]
    end = route[count] - max(lengths[count - 1] - length, 0.0) / np.linalg.norm(leg) * leg
    return np.vstack((route[:count], end))
