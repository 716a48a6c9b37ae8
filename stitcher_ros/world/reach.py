"""The space that can be flown to from a position, as its shadows, for drawing."""

import numpy as np

from stitcher_ros.values.state import Array
from stitcher_ros.world.grid import BLOCK, is_free
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.regions import region_of

NEAR = 2  # Voxels. A start with no free one this near reaches nothing.


def reachable(world: ObstacleMap, start: Array) -> tuple[Array, Array]:
    """Which columns of voxels, seen from above (x, y) and from the side (x, z), hold one that is reached."""
    grid, (spans, masks) = world.grid, world.regions
    layers, nx, ny = grid.free.shape
    above = np.zeros((nx // BLOCK, ny // BLOCK, BLOCK, BLOCK), np.uint16)
    side = np.zeros((nx // BLOCK, layers, BLOCK), np.uint16)

    place = (start - grid.origin) / grid.resolution
    around = np.rint(place) + np.indices((2 * NEAR + 1,) * 3).reshape(3, -1).T - NEAR
    voxels = around[np.argsort(np.linalg.norm(around - place, axis=1))].astype(int).tolist()
    if voxel := next((tuple(voxel) for voxel in voxels if is_free(grid, voxel)), None):
        components = world.roadmap.components
        regions = np.flatnonzero(components == components[region_of(world.regions, voxel)])
        blocks = np.searchsorted(spans[..., 1].ravel(), regions, side="right")
        i, j, k = np.unravel_index(blocks, spans.shape[:3])
        np.bitwise_or.at(above, (i, j), masks[regions])
        np.bitwise_or.at(side, (i, k), np.bitwise_or.reduce(masks[regions], axis=2))
    heights = side.transpose(0, 2, 1)[..., None] >> np.arange(BLOCK, dtype=np.uint16) & 1
    return above.transpose(0, 2, 1, 3).reshape(nx, ny) > 0, heights.reshape(nx, -1) > 0
