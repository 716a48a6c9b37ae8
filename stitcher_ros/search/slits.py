"""A third look at a long route, for slits: gaps with under a voxel to spare, which the grid closes.

It searches a fine section of the map between the route's ends. That takes ten times as long as the rest of
the plan, and a slit must be flown with care. So it is for a nimble vehicle that has yet to set out.
"""

import math

import numpy as np

from stitcher_ros.search.long_route import FIRST_CONE, SHORTEST_STRETCH, shorter_of
from stitcher_ros.search.ribbon import WIDTH, shortest_way
from stitcher_ros.search.route import Route, cut_off
from stitcher_ros.values.state import Array, length_through
from stitcher_ros.world.grid import Grid, free_radius
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.section import Plane, section

NEAR_ENOUGH = 1.015  # A route stands if no way could be shorter by this factor.
FINEST = 24  # Voxels of the section in a clearance.
MOST_STEPS, LANES = 8192, 992  # The section's voxels along and across, which bound its time and memory.
STEEPEST = 0.5  # The rise from end to end, over their distance.
TRIES = 3  # Searches of one section.


def through_slits(world: ObstacleMap, spheres: Array, route: Route, reach: float) -> Route:
    """A shorter route if slits give one, and its ends are this far apart. Else the same."""
    if len(route.waypoints) < 3:
        return route
    ends, resolution = route.path[[1, -2]], world.resolution
    chord, to_beat = math.dist(*ends), length_through(route.waypoints) / NEAR_ENOUGH
    if not max(reach, SHORTEST_STRETCH * resolution) <= chord < to_beat:
        return route
    steps = min(math.ceil(FINEST * chord / world.clearance), MOST_STEPS)
    if chord / steps > resolution / 2 or abs(ends[1, 2] - ends[0, 2]) > STEEPEST * chord:
        return route

    # A quick trial at the grid's own resolution, with each gap widened by more than that could close it.
    plane = Plane.through(ends[0], ends[1], coarse := math.ceil(chord / resolution), WIDTH // 2)
    widened = section(world.space, plane, (coarse + 1, WIDTH), max(world.clearance - resolution, 0.0))
    trial = _crossing(widened, FIRST_CONE)
    if trial is None or plane.spacing * trial[0] >= to_beat:
        return route
    way = _fine_way(world, spheres, ends, steps)
    return route if way is None else shorter_of(world, spheres, route, way)


def _fine_way(world: ObstacleMap, spheres: Array, ends: Array, steps: int) -> Array | None:
    """It shuns pockets that only slits lead into: a vehicle that stopped in one would have no route."""
    plane = Plane.through(ends[0], ends[1], steps, LANES // 2)
    grid = section(world.space, plane, (steps + 1, LANES), free_radius(world.clearance, plane.spacing))
    for _ in range(TRIES):
        if (found := _crossing(grid, math.pi)) is None:
            break
        way = plane.positions(found[1])
        pockets = found[1][cut_off(world, spheres, way, ends[1])]
        if len(pockets) == 0:
            return way
        reach = math.ceil(world.resolution / plane.spacing)
        for step, lane, _ in pockets.tolist():
            grid.free[0, step, max(lane - reach, 0) : lane + reach + 1] = 0
    return None


def _crossing(grid: Grid, cone: float) -> tuple[float, Array] | None:
    """The shortest way over the whole of a section, from its middle lane to its middle lane."""
    _, columns, lanes = grid.free.shape
    return shortest_way(grid, np.array([(0, lanes // 2, 0), (columns - 1, lanes // 2, 0)]), cone, lanes)
