"""Starts that are not a hover in free space: moving ones, and ones inside the clearance."""

import numpy as np
import pytest
from referee import PROFILES, assert_safe, broken_limits, norm, room_along, sampled
from scenery import open_air, slab

from stitcher_ros import Limits, ObstacleMap, Planner, PlanningError, State
from stitcher_ros.search.collision.known import safe_time
from stitcher_ros.search.stops.braking import hardest_stop, within_limits

each_profile = pytest.mark.parametrize("limits", PROFILES.values(), ids=PROFILES)
HALL = ((-20, -3, 0), (10, 3, 3))
END_WALL = slab((0, -3, 0), (0, 3, 3))
FLOOR = slab((-3, -3, 0), (3, 3, 0))


@each_profile
@pytest.mark.parametrize("goal", [(-10, 0, 0), (0, 0, 0), (0.2, 0, 0), (0, 8, 3), (30, 0, 0)])
def test_a_start_at_top_speed_reaches_a_goal_in_any_direction(limits, goal):
    planner, start = Planner(open_air(), limits), State((0, 0, 0), (limits.max_speed, 0, 0), yaw=1.0)
    assert_safe(planner, planner.plan(start, goal).trajectory, start, goal)


def test_a_start_that_rushes_at_a_wall_turns_back_short_of_it():
    planner, start = Planner(ObstacleMap(END_WALL, bounds=HALL)), State((-4.5, 0, 1.5), (8, 0, 0))
    assert_safe(planner, planner.plan(start, (-15, 0, 1.5)).trajectory, start, (-15, 0, 1.5))


@pytest.mark.parametrize("points", [END_WALL, [(-20, 0, 0)]], ids=["a wall", "the bounds"])
def test_a_start_too_fast_to_stop_is_refused(points):
    planner = Planner(ObstacleMap(points, bounds=((-20, -3, 0), (0, 3, 3))))
    start = State((-2, 0, 1.5), (10, 0, 0))
    for attempt in (lambda: planner.plan(start, (-15, 0, 1.5)), lambda: planner.brake(start)):
        with pytest.raises(PlanningError, match=r"10\.00 m/s") as refusal:
            attempt()
        assert refusal.value.code == "no_trajectory"


def test_a_stop_swerves_around_a_post_that_it_cannot_stop_before():
    planner = Planner(ObstacleMap(slab((0, 0, 0), (0, 0, 3)), bounds=HALL))
    start = State((-4, 0, 1.5), (10, 0, 0))
    assert safe_time(planner.world, hardest_stop(start, planner.limits).path, must_leave=True) < np.inf
    assert_safe(planner, planner.brake(start), start)


def test_a_stop_from_a_climb_stays_under_the_top_of_the_bounds():
    planner, start = Planner(ObstacleMap(END_WALL, bounds=HALL)), State((-10, 0, 2), (3, 0, 2.5))
    assert_safe(planner, planner.brake(start), start)


@each_profile
def test_the_hardest_stop_is_near_what_the_tilt_and_body_rate_allow(limits):
    start, tilt = State((0, 0, 0), (limits.max_speed, 0, 0)), np.radians(limits.max_tilt_deg)
    states = assert_safe(Planner(open_air(), limits), hardest_stop(start, limits), start)
    deceleration = min(9.81 * np.tan(tilt), np.sqrt(limits.max_thrust**2 - 9.81**2))
    instant = limits.max_speed**2 / (2 * deceleration)
    assert instant < states.position[-1, 0] < instant + limits.max_speed * tilt / limits.max_body_rate


def test_a_measured_state_past_the_limits_is_eased_until_it_can_stop():
    limits, wild = PROFILES["autopilot"], State((0, 0, 0), (7, 0, -3), (9, 0, 4))
    eased = within_limits(wild, limits)
    assert norm(np.cross(eased.velocity, wild.velocity)) < 1e-9
    assert broken_limits(sampled(hardest_stop(wild, limits))[1], limits) == []


@each_profile
@pytest.mark.parametrize(
    "start",
    [(0.02, 0.01, 0.1), (0, 0, 0), (0.02, 0.02, 0), (2.9, 0, 1), (2.85, 0, 0.12), (0, 0, 0.299)],
    ids=["over the floor", "on a point", "in the floor", "by a wall", "in a corner", "barely"],
)
def test_a_start_inside_the_clearance_flies_out_without_getting_nearer_and_says_so(limits, start):
    points = np.vstack([FLOOR, slab((3, -3, 0), (3, 3, 3))])
    planner = Planner(ObstacleMap(points), limits)
    plan = planner.plan(start, (-2, 2, 0.4))
    room = room_along(points, assert_safe(planner, plan.trajectory, start, (-2, 2, 0.4), clearance=0))
    out = np.argmax(room >= 0.3)
    assert room.min() >= room[0] - 1e-6
    assert room[out:].min() >= 0.3 - 1e-6
    assert "nearer the map than the clearance" in plan.notes[0]
    assert safe_time(planner.world, plan.trajectory.path, must_leave=True) == np.inf


def test_a_start_that_is_climbing_out_of_the_clearance_goes_on():
    planner = Planner(ObstacleMap(FLOOR, bounds=((-3, -3, 0), (3, 3, 3))), Limits(max_speed=2))
    start = planner.plan((0, 0, 0.05), (2, 0, 1)).trajectory.state_at(0.15)
    assert 0.05 < start.position[2] < 0.3
    assert_safe(planner, planner.plan(start, (-2, 0, 1)).trajectory, start, (-2, 0, 1), start.position[2])


@pytest.mark.parametrize(
    "points",
    [slab((-1, -1, -1), (1, 1, 1), 0.2), slab((0.1, -3, -3), (0.1, 3, 3), 0.2)],
    ids=["in a solid", "in a wall"],
)
def test_a_start_within_an_obstacle_is_refused(points):
    with pytest.raises(PlanningError) as refusal:
        Planner(ObstacleMap(points, bounds=((-3, -3, -3), (3, 3, 3)))).plan((0.1, 0.1, 0.1), (2, 2, 2))
    assert refusal.value.code == "start_occupied"


@pytest.mark.parametrize("start", [(-0.06, 0.1, 1.5), (-2.0, 0.1, 1.5)], ids=["at the wall", "by a speck"])
def test_a_moving_start_with_little_room_never_slips_between_the_points_of_a_wall(start):
    points = np.vstack([slab((0, -3, 0), (0, 3, 3), 0.2), (-2.01, 0.1, 1.5)])
    with pytest.raises(PlanningError) as refusal:
        Planner(ObstacleMap(points, bounds=HALL)).plan(State(start, (9, 0, 0)), (8, 0, 1.5))
    assert refusal.value.code == "no_trajectory"
