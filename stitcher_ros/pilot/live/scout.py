"""Making a hopeful flight, and keeping it for as long as the scans allow."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import ZERO, as_vec
from stitcher_ros.pilot.live.commit import Prover
from stitcher_ros.pilot.live.doubts import Doubt
from stitcher_ros.pilot.live.hope import ROOMY, SNUG, TIGHT, Hope, Manner, Stitcher
from stitcher_ros.pilot.live.path import straighten
from stitcher_ros.pilot.live.router import NoWay, Router, Way
from stitcher_ros.pilot.live.sight import Sight
from stitcher_ros.pilot.live.tables import knot_on
from stitcher_ros.primitives.quintic import Knot, as_knot
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.plan import Plan, Stats
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.world.live.bricks import in_metres, in_voxels
from stitcher_ros.world.live.live_map import LiveMap

PATH_PER_HORIZON = (
    2.5  # Steps of a path that are straightened. They run along the axes, and should reach past it.
)
REJOIN = 120  # Steps of a kept path, among which the one beside the vehicle is looked for.
SAME_WAY = 10.0  # Voxels. A new way that passes this near the end of a flight leaves that flight standing.
COMPARISONS, MUCH_SHORTER = 1.0, 0.75  # Seconds between looks for a shorter way, and how short it must be.
WINDOW_SHARE = 0.35  # Of the fine window's width: how far a remembered route is followed at a time.
RAMP, LEAST_RAMP = 0.6, 0.05  # A switchback's slope as a share of the view's, and the least view in radians.
LONGEST_RAMP, MAX_LINE = 80.0, 100  # Voxels, and samples.
LOOKOUT = 1.2  # The distance to look from, over the reach of the blind spot.


class Kit(NamedTuple):
    """All that plans on one live map, for one vehicle."""

    world: LiveMap
    prover: Prover
    router: Router
    far_router: Router | None  # Through the coarse memory.
    stitcher: Stitcher
    sight: Sight


class Scout:
    """One planning problem: from a start, with the doubts that hold there."""

    def __init__(self, kit: Kit, spots: tuple[Doubt, ...]) -> None:
        self._bricks, self._router, self._stitcher = kit.world.fine.bricks, kit.router, kit.stitcher
        self._kit, self._spots = kit, spots
        self._doubts: list[Doubt] = []

    def rest_of(self, way: Way, position: Array) -> Way:
        """A way without the part that is behind a position."""
        offsets = way.path[:REJOIN] - in_voxels(self._bricks, position)
        return way._replace(path=way.path[np.einsum("ij,ij->i", offsets, offsets).argmin() :])

    def way(self, position: Array, target: Array, kept: Way | None) -> Way:
        """The kept way if it is still good, or else a new one. Raises NoWay."""
        router, start = self._router, in_voxels(self._bricks, position)
        if not self._doubts:
            self._doubts = [self._kit.sight.blind_spot(as_vec(start), router.clearance), *self._spots]
            router.doubts.cast(self._doubts)
        lasts = kept and (
            kept.arrives or kept.to_look or len(kept.path) > PATH_PER_HORIZON * self._stitcher.horizon
        )
        if kept and lasts and router.is_open(kept.path):
            return kept
        if kept and lasts and (mended := router.mended(kept, start)):
            return mended
        if switchback := self._switchback(position, target):
            return switchback
        way = router.way(
            start, in_voxels(self._bricks, target), self._doubts, LOOKOUT * self._doubts[0].radius
        )
        if not (way.arrives or way.to_look) and self._kit.far_router and router.window.forgot:
            way = self._remembered_way(self._kit.far_router, position, way, target) or way
        return way._replace(openings=self._kit.world.openings)

    def better_way(self, way: Way, position: Array, target: Array, time: float) -> Way | None:
        """A new way if this one is blocked, or the better of the two if an obstacle has gone since."""
        if not self._router.is_open(way.path):
            return self.way(position, target, way)
        if way.openings == self._kit.world.openings or time < way.compared + COMPARISONS or not way.arrives:
            return None
        new = self.way(position, target, None)
        better = new if new.arrives and len(new.path) < MUCH_SHORTER * len(way.path) else way
        return better._replace(openings=new.openings, compared=time)

    def _switchback(self, position: Array, target: Array) -> Way | None:
        """For a target that is too far above or below the view: a way out to the turn of a ramp."""
        world, sight, offset = self._kit.world, self._kit.sight, target - position
        if sight.could_see(offset) or math.hypot(*offset) < world.clearance:
            return None
        line = np.linspace(position, target, min(int(math.hypot(*offset) / world.clearance) + 2, MAX_LINE))[
            1:
        ]
        if world.is_free(line).all() or world.distance(line).min() < world.clearance:
            return None
        slope = math.tan(RAMP * max(sight.up if offset[2] > 0 else -sight.down, LEAST_RAMP))
        rise = min(abs(offset[2]) / 2 / world.resolution, slope * LONGEST_RAMP)
        start, turn = in_voxels(self._bricks, np.array([position, target]))
        turn[2] = start[2] + math.copysign(rise, offset[2])
        return self._router.way_to_look(start, turn, max(rise / slope, LOOKOUT * self._doubts[0].radius))

    def _remembered_way(self, far_router: Router, position: Array, way: Way, target: Array) -> Way | None:
        """The start of a better way, if the coarse memory has a dead end where this leaves the window."""
        coarse, fine = far_router.window.bricks, self._bricks
        steps = int(WINDOW_SHARE * (min(fine.wrap[:2]) + 1))  # Each is a fine brick long.
        start, leaves, end = in_voxels(coarse, np.array([position, in_metres(fine, way.path[-1]), target]))
        with suppress(NoWay):
            beyond = far_router.direct(leaves, end).path
            if len(beyond) - abs(beyond[-1] - beyond[0]).sum() < steps / 2:
                return None
        with suppress(NoWay):
            turn = in_metres(coarse, far_router.direct(start, end).path[: steps + 1][-1])
            return self._router.direct(*in_voxels(fine, np.array([position, turn])))._replace(arrives=False)
        return None

    def leads_along(self, way: Way, hope: Hope) -> bool:
        """Whether a new way still leads past the end of a flight."""
        end = in_voxels(self._bricks, np.array(knot_on(hope.table, math.inf).position))
        offsets = way.path[: int(PATH_PER_HORIZON * self._stitcher.horizon)] - end
        return bool(np.einsum("ij,ij->i", offsets, offsets).min() < SAME_WAY**2) and not hope.whole

    def hope(
        self, wanted: Array, targets: Array, start: State, kept: Way | None, stop: Callable[[], Array | None]
    ) -> Hope:
        """A new hopeful flight. If it cannot fly on from the start, it stops first. Raises PlanningError."""
        began = time.perf_counter()
        for first, manner, prefix in _attempts(start, stop):
            position = np.array(first.position)
            way = self.way(position, targets[0], kept and self.rest_of(kept, position))
            found = self._routes(position, targets, way, manner)
            if found is None and kept:  # The flight has strayed from the way that was kept.
                way = self.way(position, targets[0], None)
                found = self._routes(position, targets, way, manner)
            kept = way
            if found is None:
                continue
            routes, arrives, whole = found
            table = self._stitcher.stitch(self._bricks, first, routes, manner, prefix)
            if table is not None:
                trajectory = with_yaw(table, self._stitcher.limits, start, None, True)
                stats = Stats(total_ms=1e3 * (time.perf_counter() - began))
                plan = Plan(trajectory, in_metres(self._bricks, np.vstack(routes)), stats)
                return Hope(wanted, targets, way, table, plan, arrives, whole, self._stitcher)
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"A route exists, but no flight along it from {xyz(start.position)} at "
            f"{np.linalg.norm(start.velocity):.2f} m/s keeps the limits and the clearance.",
        )

    def _routes(
        self, position: Array, targets: Array, way: Way, manner: Manner
    ) -> tuple[list[Array], bool, bool] | None:
        """The waypoints to each target up to the horizon. Then whether they arrive, and are whole."""
        routes: list[Array] = []
        left = self._stitcher.horizon
        for index, target in enumerate(targets):
            if index:
                position = targets[index - 1]
                way = self.way(position, target, None)
            steps = int(PATH_PER_HORIZON * max(left, REJOIN / PATH_PER_HORIZON))
            whole = len(way.path) <= steps
            ends = in_voxels(self._bricks, np.array([position, target]))
            route = self._straight(
                ends[0], way.path[:steps], ends[1] if whole and way.arrives else None, manner
            )
            if route is None:
                return (routes, False, False) if routes else None
            lengths = np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()
            if lengths[-1] > left + SAME_WAY:
                return [*routes, _up_to(route, lengths, max(left, SAME_WAY))], False, False
            routes.append(route)
            left -= lengths[-1]
            if not (whole and way.arrives):
                return routes, False, whole and way.to_look
        return routes, True, True

    def _straight(self, start: Array, path: Array, end: Array | None, manner: Manner) -> Array | None:
        points = np.empty((len(path) + 1 + (end is not None), 4))
        points[0, :3], points[1 : len(path) + 1, :3] = start, path
        if end is not None:
            points[-1, :3] = end
        kept = np.empty(len(points), np.int64)
        count = straighten(self._bricks, points, self._router.clearance, manner.comfort, kept)
        return np.ascontiguousarray(points[kept[:count], :3]) if count else None


def _attempts(start: State, stop: Callable[[], Array | None]) -> Iterator[tuple[Knot, Manner, Array | None]]:
    """Where to stitch from, how, and the stop that leads there: the best first, and the surest last."""
    yield as_knot(start), ROOMY, None
    yield as_knot(start), SNUG, None
    if not is_moving(start):
        yield as_knot(start), TIGHT, None
    elif (table := stop()) is not None:
        for manner in (ROOMY, TIGHT):
            yield Knot(knot_on(table, math.inf).position, ZERO, ZERO), manner, table


def _up_to(route: Array, lengths: Array, length: float) -> Array:
    """The beginning of a route, given how long it is by each waypoint after the first."""
    count = min(int(np.searchsorted(lengths, length)), len(lengths) - 1) + 1
    leg = route[count] - route[count - 1]
    end = route[count] - max(lengths[count - 1] - length, 0.0) / np.linalg.norm(leg) * leg
    return np.vstack((route[:count], end))
