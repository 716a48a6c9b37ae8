"""The space that a start can reach."""

import numpy as np
from scipy.ndimage import label

from stitcher_ros import ObstacleMap
from stitcher_ros.world.reach import reachable


def test_the_shadows_are_those_of_the_voxels_that_are_joined_to_the_start():
    across = np.mgrid[0:6:0.1, 0:4:0.1].reshape(2, -1).T
    slope = np.column_stack([2 + 0.5 * across[:, 1] + 0.3 * across[:, 0], across])
    world = ObstacleMap(slope, 0.3, 0.1, ((0, 0, 0), (8, 5.5, 3.7)))
    free = np.concatenate(list(world.grid.free[..., None] >> np.arange(16) & 1), axis=2)
    parts = label(free)[0]
    joined = parts == parts[70, 10, 10]
    above, side = reachable(world, np.array([7.0, 1, 1]))
    assert 0.2 < joined.sum() / free.sum() < 0.8
    assert np.array_equal(above, joined.any(axis=2))
    assert np.array_equal(side, joined.any(axis=1))
    assert not reachable(world, np.array([7.0, 1, -5]))[0].any()
