import numpy as np
import pytest
from referee import room_along, sampled
from scenery import open_air

from stitcher_ros import ObstacleMap, Planner
from stitcher_ros.search.collision.known import safe_time

BOUNDS = ((-2, -6, -2), (14, 6, 2))


def first_conflict(world, flight, since=0.0):
    return since + safe_time(world, flight.between(since, np.inf).path, must_leave=True)


@pytest.fixture(scope="module")
def flight():
    return Planner(open_air()).plan((0, 0, 0), (12, 0, 0), [(6, 3, 0)]).trajectory


@pytest.mark.parametrize("seed", range(10))
def test_the_first_conflict_is_where_dense_sampling_finds_it(flight, seed):
    random = np.random.default_rng(seed)
    points = flight.sample(random.uniform(0.8, flight.duration, 5)).position + random.normal(0, 0.15, (5, 3))
    times, states = sampled(flight)
    expected = times[room_along(points, states) < 0.3][0]
    assert first_conflict(ObstacleMap(points, 0.3, 0.3, BOUNDS), flight) == pytest.approx(
        expected, abs=1.1e-3
    )


def test_what_has_been_passed_is_no_conflict(flight):
    world = ObstacleMap([(6, 3, 0)], 0.3, 0.3, BOUNDS)
    conflict = first_conflict(world, flight)
    assert first_conflict(world, flight, since=conflict - 0.1) == pytest.approx(conflict, abs=1e-4)
    assert first_conflict(world, flight, since=conflict + 0.5) == np.inf


def test_a_flight_that_is_inside_the_clearance_and_closing_is_in_conflict_now(flight):
    world = ObstacleMap([(6, 3, 0)], 0.3, 0.3, BOUNDS)
    now = first_conflict(world, flight) + 0.01
    assert first_conflict(world, flight, since=now) == pytest.approx(now, abs=1e-4)


def test_leaving_the_bounds_is_a_conflict(flight):
    conflict = first_conflict(ObstacleMap([(0, -5, 0)], 0.3, 0.3, (BOUNDS[0], (9, 6, 2))), flight)
    assert flight.state_at(conflict).position[0] == pytest.approx(9, abs=1e-3)
