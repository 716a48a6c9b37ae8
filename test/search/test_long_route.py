"""Long flights come near the shortest way."""

import numpy as np
import pytest
from referee import assert_safe, norm
from scenery import slab
from scipy.sparse.csgraph import dijkstra

from stitcher_ros import Limits, ObstacleMap, Planner, Settings
from stitcher_ros.search.routes.known.ribbon import shortest_way

LENGTH, HALF_WIDTH, HEIGHT, RADIUS = 90.0, 7.0, 2.0, 0.9
SIDES = 16


def trunks(seed):
    """Centres that leave gaps of 1.4 m or more."""
    centres = np.empty((0, 2))
    for centre in np.random.default_rng(seed).uniform((3, -HALF_WIDTH), (LENGTH - 3, HALF_WIDTH), (150, 2)):
        if norm(centres - centre).min(initial=np.inf) > 2 * RADIUS + 1.4:
            centres = np.vstack([centres, centre])
    return centres


def circle(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def shortest_length(centres, radius):
    """By the visibility graph of polygons around the circles, which is a little longer than the truth."""
    corners = (centres[:, None] + 1.0001 * radius / np.cos(np.pi / SIDES) * circle(SIDES)).reshape(-1, 2)
    places = np.vstack([(0, 0), (LENGTH, 0), corners[np.abs(corners[:, 1]) < HALF_WIDTH]])
    lengths = np.zeros((len(places), len(places)))
    for index, place in enumerate(places):
        ahead = np.flatnonzero((places[:, 0] > place[0]) & (places[:, 0] < place[0] + 30))
        legs, near = places[ahead] - place, centres[np.abs(centres[:, 0] - place[0] - 15) < 18] - place
        shares = (legs @ near.T / norm(legs)[:, None] ** 2).clip(0, 1)
        free = (norm(near - shares[..., None] * legs[:, None]) >= radius).all(axis=1)
        lengths[index, ahead[free]] = norm(legs[free])
    return dijkstra(lengths, indices=0)[1]


@pytest.mark.parametrize(("seed", "clearance", "turned"), [(0, 0.25, False), (1, 0.4, True), (2, 0.5, False)])
def test_a_long_flight_through_a_forest_is_within_a_sixtieth_of_the_shortest(seed, clearance, turned):
    centres = trunks(seed)
    bark = (centres[:, None] + RADIUS * circle(40)).reshape(-1, 2)
    points = np.vstack([np.column_stack([bark, np.full(len(bark), z)]) for z in np.linspace(0, HEIGHT, 11)])
    ends, bounds = (
        np.array([(0, 0, 1), (LENGTH, 0, 1)]),
        np.array([(-1, -HALF_WIDTH, 0), (LENGTH + 1, HALF_WIDTH, HEIGHT)]),
    )
    if turned:  # Along y, and backward.
        points, ends, bounds = points[:, [1, 0, 2]], ends[::-1, [1, 0, 2]], bounds[:, [1, 0, 2]]
    planner = Planner(ObstacleMap(points, clearance, bounds=bounds), Limits(max_speed=4))
    trajectory = planner.plan(*ends).trajectory
    assert_safe(planner, trajectory, *ends)
    assert trajectory.length < 1.015 * shortest_length(centres, RADIUS + clearance)


def test_a_route_that_doubles_back_is_shortened_in_parts():
    world = ObstacleMap(slab((0, 0, 0), (80, 0, 2), 0.2), bounds=((0, -4, 0), (84, 4, 2)))
    planner, start, goal = Planner(world, Limits(max_speed=3)), (1, -3, 1), (1, 3, 1)
    trajectory = planner.plan(start, goal).trajectory
    assert_safe(planner, trajectory, start, goal)
    assert trajectory.length < 1.015 * 2 * np.hypot(79.3, 3)


@pytest.mark.parametrize("seed", range(4))
def test_a_ribbons_way_goes_from_free_voxel_to_free_voxel_along_one_axis_at_a_time(seed):
    random = np.random.default_rng(seed)
    ends = np.array([(0, 0, 5), (140, 90, 14)])[:: (-1) ** seed]
    ends = ends[:, [1, 0, 2]] if seed > 1 else ends
    points = random.uniform((1, 1, 0), (14, 14, 2), (250, 3))
    world = ObstacleMap(
        points[norm(points[:, None] - 0.1 * ends).min(axis=1) > 1], 0.3, 0.1, ((0, 0, 0), (15, 15, 2))
    )
    length, way = shortest_way(world.grid, ends)
    assert np.array_equal(way[[0, -1]], ends)
    assert (np.count_nonzero(np.diff(way, axis=0), axis=1) == 1).all()
    between = way[:-1] + np.linspace(0, 1, 30)[:, None, None] * np.diff(way, axis=0)
    assert world.distance(np.array(world.grid.origin) + 0.1 * between).min() >= 0.3
    assert np.hypot(140, 90) - 1e-3 <= length < 1.1 * np.hypot(140, 90)


def test_the_setting_brings_short_routes_the_same_search():
    world = ObstacleMap(
        np.random.default_rng(0).uniform(0, (30, 12, 2), (500, 3)), bounds=((-2, 0, 0), (32, 12, 2))
    )
    plain, searched = (
        Planner(world, settings=Settings(long_route=reach)).plan((-1, 6, 1), (31, 6, 1)) for reach in (75, 0)
    )
    assert norm(np.diff(searched.waypoints, axis=0)).sum() < norm(np.diff(plain.waypoints, axis=0)).sum()
