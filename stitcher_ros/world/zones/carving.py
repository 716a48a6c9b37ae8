"""A known map as it is under some zones, for planning."""

import copy
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from stitcher_ros.compiled.jit import int64, kernel
from stitcher_ros.compiled.vec import least
from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, Grid, free_radius
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.regions import find_regions
from stitcher_ros.world.roadmap import build_roadmap
from stitcher_ros.world.zones.proof import ROUTE_MARGIN
from stitcher_ros.world.zones.table import HIGH, LOW, SIGN, SPEED, level_room
from stitcher_ros.world.zones.zone_set import Zones


def zoned(world: ObstacleMap, zones: Zones) -> ObstacleMap:
    """A copy of a map in which routes go round the zones, and primitives are proved to keep them.

    It shares the cloud and its tree, so only the roadmap is built again.
    """
    if not zones:
        return world
    ruled, grid = with_proofs(world, zones), world.grid._replace(free=world.grid.free.copy())
    for rule in zones.rules:
        if not rule[0, SPEED]:
            _carve(grid, rule, free_radius(ROUTE_MARGIN, grid.resolution))
    if not np.array_equal(grid.free, world.grid.free):
        ruled.grid, ruled.regions = grid, find_regions(grid)
        with ThreadPoolExecutor(1) as second_core:
            ruled.roadmap = build_roadmap(
                grid, world.space.field, ruled.regions, world.clearance, second_core
            )
    return ruled


def with_proofs(world: ObstacleMap, zones: Zones) -> ObstacleMap:
    """A copy in which primitives keep these zones and no others. Its grid is as it was, so it is quick."""
    ruled = copy.copy(world)
    ruled.space = world.space._replace(zones=zones.table)
    return ruled


def _carve(grid: Grid, rule: Array, radius: float) -> None:
    """Clear the bit of every voxel whose centre is within a radius of the space that a rule forbids."""
    heights = grid.origin.z + grid.resolution * np.arange(len(grid.free) * BLOCK)
    beyond = np.maximum(rule[0, LOW + 2] - heights, heights - rule[0, HIGH + 2])
    spared = np.packbits(rule[0, SIGN] * beyond >= radius, bitorder="little").view("<u2")
    size = np.array(grid.free.shape[1:])
    if rule[0, SIGN] < 0:
        np.bitwise_and(grid.free, spared[:, None, None], out=grid.free)
        first, end, spared = np.zeros_like(size), size, np.zeros_like(spared)
    else:
        box = np.array([rule[0, LOW : LOW + 2] - radius, rule[0, HIGH : HIGH + 2] + radius + grid.resolution])
        first, end = ((box - grid.origin[:2]) / grid.resolution).clip(0, size).astype(int)
    _carve_columns(grid, rule, radius, first, end, spared)


@kernel
def _carve_columns(grid: Grid, rule: Array, radius: float, first: Array, end: Array, spared: Array) -> None:
    """In the columns that are too near in plan, keep only the bits `spared` of each layer.

    Room changes no faster than position does, so one look settles a whole run of a row.
    """
    for i in range(first[0], end[0]):
        j = first[1]
        while j < end[1]:
            x, y = grid.origin.x + i * grid.resolution, grid.origin.y + j * grid.resolution
            spare = (level_room(rule, 0, x, y) - radius) / grid.resolution
            after = int64(least(j + 1.0 + math.floor(abs(spare)), 1.0 * end[1]))
            for layer in range(len(spared) if spare < 0.0 else 0):
                for column in range(j, after):
                    grid.free[layer, i, column] &= spared[layer]
            j = after
