"""Routes where zones need more than the grid: to a place close by a zone, and out of forbidden space."""

import contextlib
import math
from itertools import pairwise

import numpy as np

from stitcher_ros.primitives.quintic import line_table
from stitcher_ros.search.collision.known import conflict_time
from stitcher_ros.search.routes.known.route import Route, find_route
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, length_through, xyz
from stitcher_ros.world.grid import is_free
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.exits import EXIT_MARGIN, exits

TIGHT_MARGIN = 0.01  # Metres past a zone's edge, for an exit where the usual margin has no room.
MOST_DETOURS = 8  # Exits that are out of sight, and that a route is sought to.


def route_round(world: ObstacleMap, zones: Zones, spheres: Array, start: Array, goal: Array) -> Route:
    """As `find_route`, in a map that is `zoned`. An end may be nearer a zone than any free voxel is."""
    try:
        return find_route(world, spheres, start, goal)
    except PlanningError:
        if not zones:
            raise
    first, last = (_approach(world, zones, spheres, end) for end in (start, goal))
    if first is not start or last is not goal:
        with contextlib.suppress(PlanningError):
            lines = find_route(world, spheres, first, last)
            kept = slice(first is start, -1 if last is goal else None)
            return Route(*(np.vstack((start, line[kept], goal)) for line in lines))
    raise PlanningError(
        ErrorCode.NO_ROUTE,
        f"No route from {xyz(start)} to {xyz(goal)} keeps the zones, and {world.clearance:g} m from the map "
        "within the bounds. Leave a wider way past the zones, lower the clearance, or widen the bounds.",
        cures=[Cure.CLEARANCE, Cure.BOUNDS],
    )


def route_out(world: ObstacleMap, zones: Zones, spheres: Array, start: Array) -> Array:
    """The waypoints of the shortest safe way from forbidden space to where all the zones allow.

    The map's space holds the zones that the start keeps, and the way keeps those too.
    """
    for margin in (EXIT_MARGIN, TIGHT_MARGIN):
        best, length, detours = None, math.inf, 0
        ends = exits(zones, start, margin, world.bounds)
        for end in ends[world.distance(ends) >= world.clearance]:
            if math.dist(start, end) >= length:
                break
            way: Array | None = np.array([start, end])
            if not _is_clear(world, spheres, start, end):
                way, detours = (
                    _detour(world, spheres, start, end) if detours < MOST_DETOURS else None,
                    detours + 1,
                )
            if way is not None and length_through(way) < length:
                best, length = way, length_through(way)
        if best is not None:
            return best
    raise PlanningError(
        ErrorCode.START_OCCUPIED,
        f"The start {xyz(start)} is in a keep-out zone or outside a fence, and no way out keeps "
        f"{world.clearance:g} m from the map within the bounds. Change the zones.",
    )


def _approach(world: ObstacleMap, zones: Zones, spheres: Array, end: Array) -> Array:
    """An end of a route itself or, if it is close by a zone, the nearest free voxel in sight.

    So a route's path is still its two ends with only free voxels between them, as `shortened` needs.
    """
    margin, origin = EXIT_MARGIN + world.resolution, np.array(world.grid.origin)
    if zones.room(end) >= margin:
        return end
    near = np.vstack([exits(zones, end, room, world.bounds) for room in (margin, EXIT_MARGIN)])
    voxels = np.rint((near - origin) / world.resolution).astype(int).tolist()
    places = (origin + world.resolution * np.array(voxel) for voxel in voxels if is_free(world.grid, voxel))
    return next((place for place in places if _is_clear(world, spheres, end, place)), end)


def _detour(world: ObstacleMap, spheres: Array, start: Array, end: Array) -> Array | None:
    try:
        way = find_route(world, spheres, start, end).waypoints
    except PlanningError:
        return None
    return way if all(_is_clear(world, spheres, *line) for line in pairwise(way)) else None


def _is_clear(world: ObstacleMap, spheres: Array, start: Array, end: Array) -> bool:
    return conflict_time(world.space, spheres, line_table(start, end), world.clearance) == math.inf
