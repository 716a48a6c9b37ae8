"""The option `solid_ground`."""

import numpy as np
import pytest

from stitcher_ros import ObstacleMap, Planner, PlanningError

BOUNDS = ((0, 0, 0), (40, 20, 14))


def hill(x):
    return np.maximum(0, 10 - abs(x - 20))


def building(x):
    return np.where(abs(x - 20) < 5.5, 8.0, 0.0)


def ground(height, plan=None):
    plan = np.mgrid[0:41, 0:21].reshape(2, -1).T if plan is None else plan
    return np.column_stack([plan, height(plan[:, 0])])


@pytest.mark.parametrize("shift", [0, 5e6])
@pytest.mark.parametrize(
    ("height", "plan", "gap"),
    [
        (hill, None, 0.39),
        (building, None, 0.39),
        (hill, np.random.default_rng(0).uniform((0, 4), (40, 16), (3000, 2)), 0.0),
    ],
    ids=["a hill", "a roof with no walls", "a strip of random points"],
)
def test_a_flight_goes_over_the_ground_and_never_under(height, plan, gap, shift):
    offset = np.array([shift, shift, 0])
    world = ObstacleMap(ground(height, plan) + offset, 0.42, bounds=BOUNDS + offset, solid_ground=True)
    flight = Planner(world).plan(offset + np.array((2, 10, 3)), offset + np.array((38, 10, 3))).trajectory
    x, _, z = (flight.sample(np.linspace(0, flight.duration, 2000)).position - offset).T
    assert (z - height(x))[abs(abs(x - 20) - 5.5) > 0.5].min() > gap
    assert world.survey.notes_on(flight) == []


def test_no_flight_begins_or_ends_underground():
    planner = Planner(ObstacleMap(ground(hill), 0.42, solid_ground=True))
    for start, code in (((2, 10, 3), "goal_occupied"), ((20, 5, 3), "goal_occupied")):
        with pytest.raises(PlanningError) as caught:
            planner.plan(start, (20, 10, 3))
        assert caught.value.code == code
    with pytest.raises(PlanningError) as caught:
        planner.plan((20, 10, 3), (2, 10, 3))
    assert caught.value.code == "start_occupied"
    assert planner.world.nearest_free((20, 10, 3), 0.5) is None


def test_the_space_under_a_bridge_stays_open():
    floor = np.mgrid[0:10:0.2, 0:10:0.2, 0:1].reshape(3, -1).T
    world = ObstacleMap(np.vstack([floor, floor + np.array((0, 0, 4))]), solid_ground=True)
    assert world.distance((5, 5, 2)) == pytest.approx(2)


@pytest.mark.parametrize("points", [[(1, 1, 1)], [(0, 0, 1), (1, 1, 1), (2, 2, 1), (3, 3, 1)]])
def test_points_that_span_no_triangle_give_level_ground(points):
    world = ObstacleMap(points, bounds=((0, 0, 0), (5, 5, 3)), solid_ground=True)
    assert world.distance([(4, 0.5, 0.2), (4, 0.5, 3)]) == pytest.approx([0, 2], abs=0.01)
