"""Stage 1: a path through the grid, thinned to the fewest waypoints that free lines join."""

import threading
import weakref
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, as_vec, store
from stitcher_ros.primitives.collision import line_is_clear
from stitcher_ros.search.routes.known.grid_search import (
    Workspace,
    new_workspace,
    next_voxel,
    search_regions,
    search_voxels,
)
from stitcher_ros.search.routes.known.straighten import COMFORT, thin
from stitcher_ros.values.errors import Cure, ErrorCode, Message, PlanningError
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.grid import Grid, Voxel, centre, is_free, nearest_voxel
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.regions import Regions, region_of
from stitcher_ros.world.roadmap import Roadmap, anchor_of
from stitcher_ros.world.space import Space

FIRST_CAPACITY = 1024
NO_VOXEL = (-1, -1, -1)

# The voxels around a position, nearest first.
_AROUND = np.array(sorted(np.ndindex(7, 7, 7), key=lambda at: sum((n - 3) ** 2 for n in at)), np.int32) - 3
_threads = threading.local()


class Route(NamedTuple):
    """The points (n, 3) of the path through the grid, and the waypoints among them."""

    path: Array
    waypoints: Array


def find_route(world: ObstacleMap, spheres: Array, start: Array, goal: Array) -> Route:
    """A route between two free positions, which keeps more than the clearance where it can."""
    indexes, work = (world.grid, world.regions, world.roadmap, world.space), _workspace(world)
    count, capacity = FIRST_CAPACITY, 0
    while count > capacity:
        capacity, path, waypoints = count, np.empty((count, 3)), np.empty((count, 3))
        count, corners = _find_route(
            *indexes, spheres, work, as_vec(start), as_vec(goal), path, np.empty(count), waypoints
        )
    if count:
        return Route(path[:count], waypoints[:corners])
    raise PlanningError(
        ErrorCode.NO_ROUTE,
        Message(
            f"No route from {xyz(start)} to {xyz(goal)} keeps {world.clearance:g} m from the map within the "
            "bounds. Lower the clearance, widen the bounds, or use a resolution below "
            f"{world.resolution:.3g} m.",
            world.survey.blame(),
        ),
        cures=[Cure.CLEARANCE, Cure.BOUNDS, Cure.RESOLUTION],
    )


def _workspace(world: ObstacleMap) -> Workspace:
    """This thread's workspace for a map, which lives as long as the map does."""
    try:
        return _threads.workspaces[world]
    except (AttributeError, KeyError):
        workspaces = vars(_threads).setdefault("workspaces", weakref.WeakKeyDictionary())
        return workspaces.setdefault(world, new_workspace(world.roadmap))


@direct
@kernel
def _find_route(
    grid: Grid,
    regions: Regions,
    roadmap: Roadmap,
    space: Space,
    spheres: Array,
    work: Workspace,
    start: Vec,
    goal: Vec,
    path: Array,
    rooms: Array,
    waypoints: Array,
) -> tuple[int, int]:
    """Write the path and its waypoints, if it fits. Returns how many points each has."""
    count = _find_path(grid, regions, roadmap, space, spheres, work, start, goal, path)
    return count, thin(space, spheres, path[:count], rooms, waypoints) if 0 < count <= len(path) else 0


@inner
def _find_path(
    grid: Grid,
    regions: Regions,
    roadmap: Roadmap,
    space: Space,
    spheres: Array,
    work: Workspace,
    start: Vec,
    goal: Vec,
    path: Array,
) -> int:
    """Write as much of the path as fits. Returns its length, or 0 for no route."""
    comfort, voxel, last = COMFORT * space.clearance, NO_VOXEL, NO_VOXEL
    if not line_is_clear(space, spheres, start, goal, comfort):
        voxel, last = _entrances(grid, regions, roadmap, space, spheres, start, goal)
        if voxel[0] < 0 and not line_is_clear(space, spheres, start, goal, space.clearance):
            return 0
    if voxel[0] < 0:  # In plain sight, if only through a gap that is too narrow for the grid.
        return _append(path, _append(path, 0, start), goal)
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
    return _append(path, count, goal)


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
