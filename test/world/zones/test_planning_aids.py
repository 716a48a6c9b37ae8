import math

import numpy as np
import pytest
import zone_oracle
from zone_oracle import random_zones

from stitcher_ros import ObstacleMap, Zone
from stitcher_ros.world.grid import free_radius
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.carving import zoned
from stitcher_ros.world.zones.exits import EXIT_MARGIN, exits
from stitcher_ros.world.zones.proof import ROUTE_MARGIN
from stitcher_ros.world.zones.slow_legs import SLOW_MARGIN, slow_legs

BOX = np.array([(-12.0, -12.0, 0.0), (12.0, 12.0, 6.0)])


def test_a_zoned_grid_loses_just_the_voxels_near_forbidden_space_and_the_map_loses_none():
    rng, world = np.random.default_rng(0), ObstacleMap([], 0.3, 0.2, BOX)
    before = world.grid.free.copy()
    for _ in range(20):
        listed, voxels = random_zones(rng), rng.integers(0, (120, 120, 30), (3000, 3))
        grid, (i, j, k) = zoned(world, Zones(listed)).grid, voxels.T
        rooms = zone_oracle.room(listed, grid.resolution * voxels + grid.origin)
        assert (grid.free[k // 16, i, j] >> k % 16 & 1 == (rooms >= free_radius(ROUTE_MARGIN, 0.2))).all()
    assert (world.grid.free == before).all() and not len(world.space.zones)


def test_the_first_exit_is_about_as_near_as_the_nearest_allowed_place():
    rng, tried = np.random.default_rng(1), 0
    while tried < 40:
        listed, position = random_zones(rng), rng.uniform(*BOX)
        if zone_oracle.room(listed, [position]) > 0:
            continue
        found, tried = exits(Zones(listed), position), tried + 1
        distances = np.linalg.norm(found - position, axis=1)
        assert (zone_oracle.room(listed, found) > 0.99 * EXIT_MARGIN).all() and (
            np.diff(distances) >= 0
        ).all()
        others = position + distances[0] * rng.uniform(-1, 1, (4000, 3))
        allowed = others[zone_oracle.room(listed, others) >= EXIT_MARGIN]
        assert np.linalg.norm(allowed - position, axis=1).min(initial=math.inf) > 0.95 * distances[0] - 0.15


def test_fences_that_share_no_space_have_no_exit():
    fences = [Zone(np.array([(0, 0), (2, 0), (0, 2)]) + shift, fence=True) for shift in (0, 5)]
    assert exits(Zones(fences), np.zeros(3)).shape == (0, 3)


def test_legs_are_slow_wherever_a_route_is_near_a_slow_zone_and_little_further():
    rng, cut = np.random.default_rng(3), 0
    for _ in range(40):
        listed, route = random_zones(rng), rng.uniform(*BOX, (5, 3))
        points, speeds = slow_legs(Zones(listed), route)
        assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(
            np.linalg.norm(np.diff(route, axis=0), axis=1).sum()
        )
        samples = (
            points[:-1] + np.linspace(0.001, 0.999, 100)[:, None, None] * np.diff(points, axis=0)
        ).reshape(-1, 3)
        for margin, compare in ((SLOW_MARGIN, np.less_equal), (SLOW_MARGIN + 0.5, np.greater_equal)):
            tops = [
                np.where(zone_oracle.depth(z, samples) > -margin, z.max_speed or math.inf, math.inf)
                for z in listed
            ]
            assert compare(np.tile(speeds, 100), np.min(tops, axis=0)).all()
        cut += len(points) - len(route)
    assert cut > 40
