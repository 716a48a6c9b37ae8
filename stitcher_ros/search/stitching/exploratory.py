"""Making a hopeful flight along a way."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from stitcher_ros.compiled.vec import ZERO
from stitcher_ros.pilot.live.hope import ROOMY, SNUG, TIGHT, Hope, Manner
from stitcher_ros.primitives.quintic import Knot, as_knot
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.routes.live.path import straighten
from stitcher_ros.search.routes.live.route_planner import Guide, Kit
from stitcher_ros.search.routes.live.router import Way
from stitcher_ros.search.tables import duration_of, knot_on, part_of
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.plan import Plan, Stats
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.world.live.bricks import in_metres, in_voxels

SLOWINGS = 0.3, 0.55  # Shares of a stop, after which it may be slow enough to fly on.
SAME_WAY = 10.0  # Voxels. A new way that passes this near the end of a flight leaves that flight standing.


class Scout:
    """Plans along the ways of one guide."""

    def __init__(self, kit: Kit, guide: Guide) -> None:
        self._bricks, self._clearance = kit.router.doubts.bricks, kit.prover.clearance
        self._stitcher, self._guide = kit.stitcher, guide

    def leads_along(self, way: Way, hope: Hope) -> bool:
        """Whether a new way still leads past the end of a flight."""
        end = in_voxels(self._bricks, np.array(knot_on(hope.table, math.inf).position))
        offsets = way.path[: self._stitcher.steps] - end
        return bool(np.einsum("ij,ij->i", offsets, offsets).min() < SAME_WAY**2) and not hope.whole

    def hope(
        self, wanted: Array, targets: Array, start: State, kept: Way | None, stop: Callable[[], Array | None]
    ) -> Hope:
        """A new hopeful flight. If it cannot fly on from the start, it brakes first. Raises PlanningError."""
        began = time.perf_counter()
        for first, manner, prefix in _attempts(start, stop):
            position = np.array(first.position)
            way = self._guide.way(position, targets[0], kept and self._guide.rest_of(kept, position))
            found = self._routes(position, targets, way, manner)
            if found is None and kept:  # The flight has strayed from the way that was kept.
                way = self._guide.way(position, targets[0], None)
                found = self._routes(position, targets, way, manner)
            kept = way
            if found is None:
                continue
            routes, arrives, whole = found
            table = self._stitcher.stitch(self._bricks, first, routes, manner, prefix)
            if table is not None:
                plan = self._plan(table, routes, start, began)
                return Hope(wanted, targets, way, table, plan, arrives, whole, self._stitcher)
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"A route exists, but no flight along it from {xyz(start.position)} at "
            f"{np.linalg.norm(start.velocity):.2f} m/s keeps the limits and the clearance.",
        )

    def _plan(self, table: Array, routes: list[Array], start: State, began: float) -> Plan:
        trajectory = with_yaw(table, self._stitcher.limits, start, None, True)
        stats = Stats(total_ms=1e3 * (time.perf_counter() - began))
        return Plan(trajectory, in_metres(self._bricks, np.vstack(routes)), stats)

    def _routes(
        self, position: Array, targets: Array, way: Way, manner: Manner
    ) -> tuple[list[Array], bool, bool] | None:
        """The waypoints to each target up to the horizon. Then whether they arrive, and are whole."""
        routes: list[Array] = []
        left = self._stitcher.horizon
        for index, target in enumerate(targets):
            if index:
                position = targets[index - 1]
                way = self._guide.way(position, target, None)
            steps = self._stitcher.steps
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
        count = straighten(self._bricks, points, self._clearance, manner.comfort, kept)
        return np.ascontiguousarray(points[kept[:count], :3]) if count else None


def _attempts(start: State, stop: Callable[[], Array | None]) -> Iterator[tuple[Knot, Manner, Array | None]]:
    """Where to stitch from, how, and the braking that leads there: the best first, and the surest last."""
    yield as_knot(start), ROOMY, None
    yield as_knot(start), SNUG, None
    if not is_moving(start):
        yield as_knot(start), TIGHT, None
    elif (table := stop()) is not None:
        for share in SLOWINGS:
            slowing = part_of(table, 0.0, share * duration_of(table))
            yield knot_on(slowing, math.inf), SNUG, slowing
        for manner in (ROOMY, TIGHT):
            yield Knot(knot_on(table, math.inf).position, ZERO, ZERO), manner, table


def _up_to(route: Array, lengths: Array, length: float) -> Array:
    """The beginning of a route, given how long it is by each waypoint after the first."""
    count = min(int(np.searchsorted(lengths, length)), len(lengths) - 1) + 1
    leg = route[count] - route[count - 1]
    end = route[count] - max(lengths[count - 1] - length, 0.0) / np.linalg.norm(leg) * leg
    return np.vstack((route[:count], end))
