"""A long flight takes gaps that the grid closes, where that helps and strands no one."""

import numpy as np
import pytest
from referee import assert_safe
from scenery import slab
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits, ObstacleMap, Pilot, Planner, Settings, State

CLEARANCE, SLIT, DOOR = 0.6, 1.28, 12.0  # The wall ends at y = ±DOOR.
START, GOAL = np.array([(0.0, 0.0, 1.0), (90.0, 0.0, 1.0)])
ROUND_THE_WALL = 2 * np.hypot(45, DOOR)


def wall(*slits):
    """Across the way at x = 45, with slits at some y."""
    edges = [-DOOR, *(y + side * SLIT / 2 for y in slits for side in (-1, 1)), DOOR]
    return np.vstack([slab((45, a, 0), (45, b, 2)) for a, b in zip(edges[::2], edges[1::2], strict=True)])


def porch():
    """A room behind a slit at y = 0, with another slit for its way out."""
    side = np.vstack([slab((45, 1, 0), (49, 1, 2)), slab((49, SLIT / 2, 0), (49, 1, 2))])
    return np.vstack([side, side * (1, -1, 1)])


def planner_in(points, settings=None):
    world = ObstacleMap(points, CLEARANCE, 0.4, ((-1, -15, 0), (91, 15, 2)))
    return Planner(world, Limits(max_speed=4), settings)


def flown(planner, start=START, goal=GOAL):
    trajectory = planner.plan(start, goal).trajectory
    assert_safe(planner, trajectory, start, goal)
    return trajectory


@pytest.mark.parametrize("degrees", [0, 37, 90, 200])
def test_a_slit_is_taken_at_any_heading_but_not_by_a_fast_vehicle(degrees):
    turn = Rotation.from_euler("z", degrees, degrees=True)
    world = ObstacleMap(turn.apply(wall(0.8)), CLEARANCE, 0.4, ((-91, -91, 0), (91, 91, 2)))
    nimble, fast = (flown(Planner(world, Limits(max_speed=v)), *turn.apply([START, GOAL])) for v in (4, 10))
    assert nimble.length < 1.002 * 90
    assert fast.length > ROUND_THE_WALL


def test_a_plan_from_a_moving_start_does_not_wait_for_the_search():
    assert flown(planner_in(wall(0.8)), State(START, (2, 0, 0))).length > ROUND_THE_WALL


def test_the_setting_or_a_via_point_leaves_the_search_out():
    assert flown(planner_in(wall(0.8), Settings(slits=False))).length > ROUND_THE_WALL
    assert planner_in(wall(0.8)).plan(START, GOAL, [(1, 0, 1)]).trajectory.length > ROUND_THE_WALL


@pytest.mark.parametrize("name", [None, "one"])
def test_a_pilot_searches_unless_it_is_in_a_fleet(name):
    planner = planner_in(wall(0.8))
    pilot = Pilot(planner.world, planner.limits, name=name)
    pilot.go_to(GOAL)
    for now in np.arange(1.0, 4.0, 0.05):
        if pilot.leg is None:
            pilot.observe(State(START), now)
            pilot.update(now)
            pilot.announce(now)
    assert (pilot.leg.plan.trajectory.length > ROUND_THE_WALL) == bool(name)


def test_a_plan_that_is_made_again_is_the_same_and_another_is_its_own():
    planner, other = planner_in(wall(0.8)), (90, 1.6, 1)
    first = flown(planner)
    assert flown(planner).duration == first.duration
    assert flown(planner, START, other).duration == flown(planner_in(wall(0.8)), START, other).duration


def test_a_plan_from_within_the_flight_keeps_its_slit():
    planner = planner_in(wall(0.8))
    trajectory = flown(planner)
    assert flown(planner, trajectory.state_at(2.0)).duration < trajectory.duration - 2.0 + 1e-6


def test_a_vehicle_that_stops_anywhere_on_the_way_can_still_go_back():
    planner = planner_in(np.vstack([wall(0.0, 3.2), porch()]))
    trajectory = flown(planner)
    assert trajectory.length < 1.01 * 90
    positions = trajectory.sample(np.arange(0, trajectory.duration, 0.05)).position
    near_the_wall = positions[np.abs(positions[:, 0] - 47) < 3]
    assert len(near_the_wall) > 10
    for position in near_the_wall:
        flown(planner, position, (0, 10, 1))  # Out of sight from the porch.
