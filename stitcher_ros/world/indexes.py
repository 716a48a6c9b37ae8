"""Building all that a map holds besides its points, on two cores."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.values.state import Array
from stitcher_ros.world.bvh import build_bvh
from stitcher_ros.world.field import build_field
from stitcher_ros.world.grid import Grid, carve, empty_grid, free_radius
from stitcher_ros.world.kdtree import KDTree, build_tree
from stitcher_ros.world.regions import Regions, find_regions
from stitcher_ros.world.roadmap import Roadmap, build_roadmap
from stitcher_ros.world.space import Space

CARVE_BATCH = 8192  # Points.


class Indexes(NamedTuple):
    """What routes are found on, and the space in which flights are proved."""

    tree: KDTree
    grid: Grid
    regions: Regions
    roadmap: Roadmap
    space: Space


def build_indexes(cloud: Array, bounds: tuple[Array, Array], clearance: float, resolution: float) -> Indexes:
    """Index a cloud of finite points: a C-ordered (n, 3) array of doubles, which the caller gives up."""
    low, high = bounds
    batches = iter(np.array_split(cloud, len(cloud) // CARVE_BATCH + 1))

    def carved() -> Grid:
        """Each core takes batches until none is left, into a grid of its own."""
        grid = empty_grid(low, high, resolution)
        carve(grid, batches, free_radius(clearance, resolution))
        return grid

    with ThreadPoolExecutor(1) as second_core:
        helped = second_core.submit(carved)
        grid, spare = carved(), helped.result()
        tree = build_tree(cloud, second_core)  # Only now, since it reorders the cloud.
        split = second_core.submit(_split_up, grid, spare)
        field, bvh, regions = build_field(grid, tree), build_bvh(tree), split.result()
        roadmap = build_roadmap(grid, field, regions, clearance, second_core)
    return Indexes(tree, grid, regions, roadmap, Space(bvh, field, as_vec(low), as_vec(high), clearance))


def _split_up(grid: Grid, spare: Grid) -> Regions:
    np.bitwise_and(grid.free, spare.free, out=grid.free)
    return find_regions(grid)
