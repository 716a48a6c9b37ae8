import math

import numpy as np
import pytest
from live_world import CAMERA, LIDAR, Boxes, show

from stitcher_ros import LiveMap, ObstacleMap, Zone
from stitcher_ros.world.landing import landing_sites
from stitcher_ros.world.zones import Zones

ABOVE = np.array([0.0, 0.0, 3.0])
BOUNDS = ((-4, -4, -3), (4, 4, 5))
X, Y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-4, 4, 81)] * 2))
MIDDLE = np.maximum(abs(X), abs(Y))  # Half the side of the square that each place is on.
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def ground(heights):
    return ObstacleMap(np.column_stack((X, Y, heights + 0 * X)), 0.3, 0.3, BOUNDS)


def half_side(site):
    return abs(site.ground[:2]).max()


@pytest.mark.parametrize("height", [0.0, 0.1, 0.3, 3.0])
def test_a_level_floor_is_landed_on_straight_below_from_any_height(height):
    world = ground(0.0)
    site = landing_sites(world, np.array([0.43, 0.26, height]), 3.0)[0]
    np.testing.assert_allclose(site.ground, (0.43, 0.26, 0), atol=0.01)
    assert (site.approach[:2] == site.ground[:2]).all() and 0.3 <= site.approach[2] <= 0.5


@pytest.mark.parametrize(("degrees", "lands"), [(7, True), (13, False), (30, False)])
def test_a_slope_must_be_gentle(degrees, lands):
    assert bool(landing_sites(ground(math.tan(math.radians(degrees)) * Y), ABOVE, 2.0)) == lands


@pytest.mark.parametrize(
    ("heights", "half"),
    [
        (np.where(MIDDLE < 0.15, 1.0, 0.0), 0.1),  # A post.
        (np.where(MIDDLE < 0.15, 0.15, 0.0), 0.1),  # A brick.
        (np.where(MIDDLE < 1.05, np.nan, 0.0), 1.1),  # A hole.
        (np.where(MIDDLE < 1.05, np.random.default_rng(0).uniform(-0.3, 0.3, len(X)), 0.0), 1.0),  # Rubble.
    ],
)
def test_the_nearest_good_ground_beside_bad_ground_is_chosen(heights, half):
    sites = landing_sites(ground(heights), ABOVE, 3.0)
    assert all(half_side(site) > half + 0.15 and abs(site.ground[2]) < 0.06 for site in sites)
    assert np.linalg.norm(sites[0].ground[:2]) < half + 0.9


def test_a_table_serves_if_it_is_wide_enough():
    assert landing_sites(ground(1.0 * (MIDDLE < 0.55)), ABOVE, 3.0)[0].ground == pytest.approx(
        (0, 0, 1), abs=0.02
    )


def test_the_descent_must_be_clear():
    wire = np.column_stack((0 * X, X, 0 * X + 2))
    world = ObstacleMap(np.vstack((np.column_stack((X, Y, 0 * X)), wire)), 0.3, 0.3, BOUNDS)
    sites = landing_sites(world, ABOVE, 3.0)
    assert sites and all(abs(site.ground[0]) >= 0.29 for site in sites)


def test_there_is_none_without_ground_in_the_radius_and_the_bounds():
    assert landing_sites(ObstacleMap([], 0.3, 0.3, BOUNDS), ABOVE, 3.0) == []
    assert landing_sites(ground(np.where(MIDDLE < 2, np.nan, 0.0)), ABOVE, 2.0) == []
    assert (
        landing_sites(ObstacleMap(ground(0.0).points, 0.3, 0.3, ((-4, -4, 1), (4, 4, 5))), ABOVE, 3.0) == []
    )


@pytest.mark.parametrize("zone", [Zone(SQUARE, high=0.5), Zone(SQUARE, 1.5, 2)])
def test_a_keep_out_zone_at_any_height_of_the_descent_moves_the_site(zone):
    sites = landing_sites(ground(0.0), ABOVE, 3.0, Zones([zone]))
    assert sites and all(half_side(site) > 1 for site in sites)


def test_a_slow_zone_or_a_fence_down_to_the_ground_allows_a_landing():
    world, slow = ground(0.0), Zone(SQUARE, max_speed=0.1)
    assert half_side(landing_sites(world, ABOVE, 3.0, Zones([slow, Zone(SQUARE, 0, fence=True)]))[0]) == 0
    assert landing_sites(world, ABOVE, 3.0, Zones([Zone(SQUARE, 0.2, fence=True)])) == []


@pytest.mark.parametrize("sensor", [LIDAR, CAMERA])
def test_on_scans_only_ground_that_has_been_seen_is_landed_on(sensor):
    floor, crate = ((-20, -20, -1), (20, 20, 0)), ((2.9, -0.1, 0), (3.1, 0.1, 0.4))
    truth, world = Boxes(floor, crate, ((5, -9, 0), (6, 9, 9))), LiveMap(0.3)
    show(world, truth, sensor, (0, 0, 1.5), scans=4)
    assert landing_sites(world, np.array([0, 0, 1.5]), 1.0) == []
    for x in np.linspace(0, 1, 21):
        show(world, truth, sensor, (x, 0, 1.5))
    sites = landing_sites(world, np.array([3, 0, 1.5]), 2.0)
    assert sites and math.dist(sites[0].ground, (3, 0, 0)) < 1.2
    for site in sites:
        assert abs(site.ground[2]) < 0.06 and Boxes(crate).distance(site.ground) > 0.3
        assert world.is_free(np.linspace(site.approach, (*site.approach[:2], 1.5))).all()
