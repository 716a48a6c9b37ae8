"""A second look at a long route, voxel by voxel.

The roadmap shuns narrow gaps and knows few headings, which suits a short, fast flight. Over hundreds of
metres it can add a tenth to the way.
"""

import math
from itertools import repeat

import numpy as np

from stitcher_ros.primitives.envelope import Envelope, level_ramp_time
from stitcher_ros.search.routes.known.ribbon import shortest_way
from stitcher_ros.search.routes.known.route import Route
from stitcher_ros.search.routes.known.straighten import straighten
from stitcher_ros.values.state import Array, length_through
from stitcher_ros.world.grid import Grid
from stitcher_ros.world.obstacle_map import ObstacleMap

SHORTEST_STRETCH = 128  # Voxels of path. A shorter part of a bent path is not worth a ribbon.
DIRECT = 1.03  # A way this near the straight line's length is not searched for again.
FIRST_CONE = math.radians(55)  # The first search tries only these headings, which is quicker.
PULLS = 3
NIMBLE = 10.0  # Metres that top speed covers in the time that it takes to reach.


def is_nimble(envelope: Envelope, time_weight: float) -> bool:
    """Whether a vehicle turns so tightly that it keeps near its route, which had then better be taut."""
    return envelope.speed * level_ramp_time(envelope, time_weight) < NIMBLE


def shortened(world: ObstacleMap, spheres: Array, route: Route, reach: float, taut: bool) -> Route:
    """A route pulled taut through the gaps that make it shortest, if it reaches this far from its start.

    A shorter one keeps its gaps, and is pulled only with `taut`.
    """
    if len(route.waypoints) < 3:
        return route
    start, *others = route.waypoints.tolist()
    if max(map(math.dist, repeat(start), others)) < reach:
        return Route(route.path, straighten(world.space, spheres, route.waypoints, 1)) if taut else route
    origin = np.array(world.grid.origin)
    voxels = ((route.path[1:-1] - origin) / world.resolution).round().astype(np.int64)
    path = np.vstack(
        [route.path[0], origin + world.resolution * _shorter(world.grid, voxels), route.path[-1]]
    )
    waypoints = straighten(world.space, spheres, path, PULLS)
    return Route(path, waypoints) if length_through(waypoints) < length_through(route.waypoints) else route


def _shorter(grid: Grid, voxels: Array) -> Array:
    """The best way over a ribbon: flat, or at the path's heights. If a path bends too much, over two."""
    length, chord = length_through(voxels), voxels[-1] - voxels[0]
    if len(voxels) < 5 or length < SHORTEST_STRETCH:
        return voxels
    best = voxels
    for guide, cone in ((voxels[[0, -1]], FIRST_CONE), (voxels, math.pi)):
        way = shortest_way(grid, guide, cone)
        if way is not None and (found := math.hypot(way[0], chord[2])) < length:
            length, best = found, way[1]
            if length < DIRECT * math.hypot(*chord):
                break
    if best is not voxels:
        return best
    # The farthest from both ends, but never so near one that the halves would be uneven without end.
    middle = slice(len(voxels) // 4 + 1, len(voxels) - len(voxels) // 4 - 1)
    detours = sum(np.linalg.norm(voxels[middle] - end, axis=1) for end in voxels[[0, -1]])
    bend = middle.start + int(np.argmax(detours))
    return np.vstack([_shorter(grid, voxels[: bend + 1])[:-1], _shorter(grid, voxels[bend:])])
