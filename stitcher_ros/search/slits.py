"""A third look at a long route, for slits: gaps with under a voxel to spare, which the grid closes.

It searches a fine section of the map between the route's ends. That takes ten times as long as the rest of
the plan, and a slit must be flown with care. So it is for one leg of a nimble vehicle at rest.
"""

import math

import numpy as np

from stitcher_ros.primitives.collision import no_spheres_yet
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


class Slits:
    """Shortens routes through one map. Threads may share it."""

    def __init__(self, world: ObstacleMap, reach: float) -> None:
        self._world, self._least_chord = world, max(reach, SHORTEST_STRETCH * world.resolution)
        # The last search and its result. A plan is made again to be drawn, when the vehicle is on its way.
        self._last: tuple[object, Array | None] = None, None

    def shortened(self, spheres: Array, route: Route) -> Route:
        """A shorter route if slits give one, and else the same."""
        if len(route.waypoints) < 3:
            return route
        ends, to_beat = route.path[[1, -2]], length_through(route.waypoints) / NEAR_ENOUGH
        if not self._least_chord <= math.dist(*ends) < to_beat:
            return route
        question, (asked, way) = (ends.tobytes(), to_beat), self._last
        if question != asked:
            way = _fine_way(self._world, ends) if _may_pay(self._world, ends, to_beat) else None
            self._last = question, way
        return route if way is None else shorter_of(self._world, spheres, route, way)


def _may_pay(world: ObstacleMap, ends: Array, to_beat: float) -> bool:
    """A quick trial at the grid's own resolution, with each gap widened by more than that could close it."""
    chord = math.dist(*ends)
    steps = math.ceil(chord / world.resolution)
    if 2 * steps > _fine_steps(world, ends) or abs(ends[1, 2] - ends[0, 2]) > STEEPEST * chord:
        return False
    plane = Plane.through(ends[0], ends[1], steps, WIDTH)
    widened = section(world.space, plane, max(world.clearance - world.resolution, 0.0))
    trial = _crossing(widened, FIRST_CONE)
    return trial is not None and plane.spacing * trial[0] < to_beat


def _fine_steps(world: ObstacleMap, ends: Array) -> int:
    return min(math.ceil(FINEST * math.dist(*ends) / world.clearance), MOST_STEPS)


def _fine_way(world: ObstacleMap, ends: Array) -> Array | None:
    """It shuns pockets that only slits lead into: a vehicle that stopped in one would have no route."""
    plane, spheres = Plane.through(ends[0], ends[1], _fine_steps(world, ends), LANES), no_spheres_yet()
    grid = section(world.space, plane, free_radius(world.clearance, plane.spacing))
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
