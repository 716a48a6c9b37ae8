"""Stage 1: a path through the grid, thinned to the fewest waypoints that free lines join."""

import threading
import weakref
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, as_vec, load, store
from stitcher_ros.primitives.collision import line_is_clear, safe_radius
from stitcher_ros.search.grid_search import (
    Workspace,
    new_workspace,
    next_voxel,
    search_regions,
    search_voxels,
)
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.grid import Grid, Voxel, centre, is_free, nearest_voxel
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.regions import Regions, region_of
from stitcher_ros.world.roadmap import Roadmap, anchor_of
from stitcher_ros.world.space import Space

COMFORT = 1.25  # Clearances: the room that a route keeps where it can.
KEPT_SHARE = 0.6  # A shortcut keeps this share of the spare room of the path that it replaces.
ROOM = 3  # The column after a point of the path.
FIRST_CAPACITY = 1024
NO_VOXEL = (-1, -1, -1)

# The voxels around a position, nearest first.
_AROUND = np.array(sorted(np.ndindex(7, 7, 7), key=lambda at: sum((n - 3) ** 2 for n in at)), np.int32) - 3
_threads = threading.local()


class Route(NamedTuple):
    """The points (n, 3) of the path through the grid, and the waypoints among them."""

    path: Array
    waypoints: Array


def find_route(world: ObstacleMap, spheres: Array, start: Array, goal: Array, roomy: bool) -> Route:
    """A route between two free positions. A roomy one keeps more than the clearance where it can."""
    space, work, ends = world.space, _workspace(world), (as_vec(start), as_vec(goal))
    comfort = world.clearance * (COMFORT if roomy else 1.0)
    if line_is_clear(space, spheres, *ends, comfort):
        return Route(np.array([start, goal]), np.array([start, goal]))
    count, path = FIRST_CAPACITY, np.empty((0, 4))
    while count > len(path):
        path = np.empty((count, 4))
        count = _find_path(
            world.grid, world.regions, world.roadmap, space, spheres, work, *ends, comfort, path
        )
    if count:
        kept = np.empty(count, np.int64)
        kept = kept[: _thin(space, spheres, path[:count], kept)]
        return Route(path[:count, :3], path[kept, :3])
    if line_is_clear(space, spheres, *ends, world.clearance):  # Through a gap too narrow for the grid.
        return Route(np.array([start, goal]), np.array([start, goal]))
    raise PlanningError(
        ErrorCode.NO_ROUTE,
        f"No route from {xyz(start)} to {xyz(goal)} keeps {world.clearance:g} m from the map within the "
        f"bounds. Lower the clearance, widen the bounds, or use a resolution below {world.resolution:.3g} m.",
    )


def _workspace(world: ObstacleMap) -> Workspace:
    """This thread's workspace for a map, which lives as long as the map does."""
    if not hasattr(_threads, "workspaces"):
        _threads.workspaces = weakref.WeakKeyDictionary()
    if world not in _threads.workspaces:
        _threads.workspaces[world] = new_workspace(world.roadmap)
    return _threads.workspaces[world]


@kernel
def _find_path(
    grid: Grid,
    regions: Regions,
    roadmap: Roadmap,
    space: Space,
    spheres: Array,
    work: Workspace,
    start: Vec,
    goal: Vec,
    comfort: float,
    path: Array,
) -> int:
    """Write as much of the path as fits, and the room along it. Returns its length, or 0 for no route."""
    voxel, last = _entrances(grid, regions, roadmap, space, spheres, start, goal)
    if voxel[0] < 0:
        return 0
    region, last_region = region_of(regions, voxel), region_of(regions, last)
    search_regions(roadmap, work, region, last_region)
    count = _append(path, _append(path, 0, start), centre(grid, voxel))
    target = anchor_of(roadmap.anchors, region)
    while True:
        if line_is_clear(space, spheres, centre(grid, voxel), centre(grid, target), comfort):
            voxel, count = target, _append(path, count, centre(grid, target))
        elif voxel != target:
            search_voxels(grid, work, voxel, target)
        while voxel != target:
            voxel = next_voxel(work, voxel)
            count = _append(path, count, centre(grid, voxel))
        if region != last_region:
            region = int64(work.onward[region])
            target = anchor_of(roadmap.anchors, region)
        elif target != last:
            target = last
        else:
            break
    count = _append(path, count, goal)
    for index in range(min(count, len(path))):
        path[index, ROOM] = min(safe_radius(space, spheres, load(path, index, 0), comfort), comfort)
    return count


@inner
def _append(path: Array, count: int, point: Vec) -> int:
    if count < len(path):
        store(path, count, 0, point)
    return count + 1


@inner
def _entrances(
    grid: Grid, regions: Regions, roadmap: Roadmap, space: Space, spheres: Array, start: Vec, goal: Vec
) -> tuple[Voxel, Voxel]:
    """Voxels of one component, in sight of the start and of the goal."""
    tried = -1
    for near_start in range(len(_AROUND)):
        first = _around(grid, start, near_start)
        component = roadmap.components[region_of(regions, first)] if is_free(grid, first) else tried
        if component == tried or not line_is_clear(
            space, spheres, start, centre(grid, first), space.clearance
        ):
            continue
        tried = component
        for near_goal in range(len(_AROUND)):
            last = _around(grid, goal, near_goal)
            if (
                is_free(grid, last)
                and roadmap.components[region_of(regions, last)] == component
                and line_is_clear(space, spheres, centre(grid, last), goal, space.clearance)
            ):
                return first, last
    return NO_VOXEL, NO_VOXEL


@inner
def _around(grid: Grid, position: Vec, rank: int) -> Voxel:
    (i, j, k), (di, dj, dk) = nearest_voxel(grid, position), anchor_of(_AROUND, rank)
    return i + di, j + dj, k + dk


@kernel
def _thin(space: Space, spheres: Array, path: Array, kept: Array) -> int:
    """From each waypoint, reach as far along the path as a free line goes. Returns the waypoints' count."""
    kept[0], count, last = 0, 1, len(path) - 1
    while kept[count - 1] < last:
        here = kept[count - 1]
        reached, stride = here + 1, 1
        while reached < last:  # Gallop while in sight, and try a few strides further when not.
            beyond = min(reached + stride, last)
            if _sees(space, spheres, path, here, beyond):
                reached = beyond
            elif beyond == last or stride >= 8:
                break
            stride *= 2
        while stride > 1:
            stride //= 2
            if reached + stride < last and _sees(space, spheres, path, here, reached + stride):
                reached += stride
        kept[count], count = reached, count + 1
    return count


@inner
def _sees(space: Space, spheres: Array, path: Array, here: int, there: int) -> bool:
    room = path[here, ROOM]
    for index in range(here + 1, there + 1):
        room = min(room, path[index, ROOM])
    needed = space.clearance + KEPT_SHARE * max(room - space.clearance, 0.0)
    return line_is_clear(space, spheres, load(path, here, 0), load(path, there, 0), needed)
