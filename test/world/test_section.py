"""A section's voxels are free exactly where SciPy finds the room."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from stitcher_ros import ObstacleMap
from stitcher_ros.world.section import Plane, section

BOUNDS = np.array([(-5.0, -4.0, 0.0), (6.0, 5.0, 4.0)])
STEPS, LANES = 150, 120


@pytest.mark.parametrize("seed", range(8))
def test_a_voxel_is_free_if_it_is_in_the_bounds_and_clear_of_every_point(seed):
    random = np.random.default_rng(seed)
    points, radius = random.uniform(BOUNDS[0] - 1, BOUNDS[1] + 1, (1500, 3)), random.uniform(0.1, 0.5)
    start, end = random.uniform(*BOUNDS, (2, 3)) if seed else np.array([(-4.0, 1.0, 2.0), (5.0, 1.0, 2.0)])
    plane = Plane.through(start, end, STEPS, LANES)
    grid = section(ObstacleMap(points, bounds=BOUNDS).space, plane, radius)

    centres = plane.positions(np.argwhere(np.ones((STEPS + 1, LANES))))
    assert np.allclose(centres[[LANES // 2, -LANES // 2]], [start, end])
    inside = ((BOUNDS[0] <= centres) & (centres <= BOUNDS[1])).all(axis=1)
    expected = inside & (cKDTree(points).query(centres)[0] > radius)
    assert 0 < expected.mean() < 1
    assert np.array_equal(grid.free.ravel(), expected)
