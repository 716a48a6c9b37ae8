"""Requests as real stacks send them: repeated, a little changed, dense, and with odd heights and yaws."""

import math

import numpy as np
import pytest
from cockpit import TICK, Cockpit, wall
from scenery import slab
from scipy.spatial import cKDTree

from stitcher_ros import ObstacleMap

BOUNDS = ((-5.0, -8.0, -3.0), (25.0, 12.0, 6.0))
CORNER = np.array([(2.0, 0.0, 2.0), (8.0, 0.0, 2.0), (8.0, 5.0, 2.0)])


@pytest.fixture(scope="module")
def air():
    return ObstacleMap([], 0.42, 0.3, BOUNDS)


def slow(world, start=(0, 0, 2), **parameters):
    names = {name.replace("__", "."): value for name, value in parameters.items()}
    return Cockpit(world, start, parameters={"limits.max_speed": 2} | names)


def once(cockpit, *positions, yaw=None):
    cockpit.go(*positions, yaw=yaw)
    return cockpit.flight.trajectory.duration


def stream(cockpit, request, period, seconds, yaw=lambda _: None):
    began = cockpit.now
    for _ in range(round(seconds / period)):
        cockpit.go(*request(cockpit), yaw=yaw(cockpit.now - began))
        cockpit.run(period)


def flown(cockpit, name="position"):
    return np.concatenate([getattr(states, name)[:-1] for states in cockpit.followed()])


def seconds_to(cockpit, goal, within=0.2):
    return np.argmax(np.linalg.norm(flown(cockpit) - goal, axis=1) < within) * 1e-3


def on_cells(*corners, cell=0.05):
    """A grid planner's path along straight lines."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    at = np.linspace(0, along[-1], round(along[-1] / cell / 1.07))
    return (
        np.round(np.column_stack([np.interp(at, along, axis) for axis in np.transpose(corners)]) / cell)
        * cell
    )


def off_line(cockpit, poses):
    fine = np.concatenate(np.linspace(poses[:-1], poses[1:], 10))
    return cKDTree(fine).query(flown(cockpit))[0].max()


@pytest.mark.parametrize("jitter", [0.0, 0.02])
def test_a_take_off_from_a_mapped_floor_is_as_quick_when_its_goal_is_repeated(jitter):
    floor = ObstacleMap(slab((-3, -3, 0), (9, 3, 0), 0.1), 0.42, bounds=((-3, -3, 0), (9, 3, 4)))
    single, repeated = (Cockpit(floor, (0, 0, 0.1)) for _ in range(2))
    once(single, (6, 0, 2))
    random = np.random.default_rng(0)
    stream(repeated, lambda _: [random.normal((6, 0, 2), jitter)], TICK, 4)
    assert 0 < seconds_to(repeated, (6, 0, 2)) <= 1.1 * seconds_to(single, (6, 0, 2))
    repeated.assert_smooth()


@pytest.mark.parametrize("period", [TICK, 1.0, 3.0])
def test_a_repeated_path_is_flown_once_and_each_repeat_is_answered(air, period):
    cockpit = slow(air)
    stream(cockpit, lambda _: CORNER, period, 15)
    assert len(cockpit.flights) == 1
    assert cockpit.status == ("arrived", "ok")
    assert {status.goal for status in cockpit.statuses[1:]} == set(range(1, round(15 / period) + 1))


def test_a_repeated_turn_arrives_and_stays_so(air):
    cockpit = slow(air)
    stream(cockpit, lambda _: [(0, 0, 2)], TICK, 4, lambda _: 2.5)
    assert cockpit.flights[0].trajectory.duration == pytest.approx(1.5)
    states = [status.state for status in cockpit.statuses]
    assert len(cockpit.flights) == 1 and set(states[states.index("arrived") :]) == {"arrived"}


def test_a_turn_whose_goal_wavers_keeps_its_rate(air):
    cockpit, random = slow(air), np.random.default_rng(0)
    stream(cockpit, lambda _: [(0, 0, 2)], TICK, 1.7, lambda _: random.normal(2.5, 0.01))
    assert cockpit.reference.yaw == pytest.approx(2.5, abs=0.05)
    cockpit.assert_smooth()
    cockpit.assert_within_limits()


def test_a_round_that_is_sent_again_after_the_arrival_is_flown_again(air):
    cockpit = slow(air)
    for laps in (1, 2):
        cockpit.go((4, 0, 2), (4, 4, 2), (0, 0, 2))
        cockpit.run_to_rest()
        assert len(cockpit.flights) == laps and cockpit.flight.trajectory.length > 13


@pytest.mark.parametrize("period", [TICK, 0.5])
@pytest.mark.parametrize(
    "poses", [CORNER[-1:], CORNER, np.vstack([CORNER, (0, 1, 2)])], ids=["goal", "path", "round"]
)
def test_a_request_that_wavers_is_as_smooth_and_nearly_as_quick_as_one(air, poses, period):
    single, cockpit, random = slow(air), slow(air), np.random.default_rng(1)
    seconds = once(single, *poses)
    stream(cockpit, lambda _: random.normal(poses, 0.03), period, seconds + 2)
    assert 0 < seconds_to(cockpit, poses[-1]) <= 1.05 * seconds_to(single, poses[-1])
    assert math.dist(cockpit.reference.position, poses[-1]) < 0.2
    assert all(cockpit.least_distance(pose) < 0.2 for pose in poses)
    assert (flown(cockpit, "jerk") ** 2).sum() <= 2 * (flown(single, "jerk") ** 2).sum()
    cockpit.assert_smooth()


def test_a_moving_target_is_followed_closely(air):
    cockpit = slow(air)
    stream(cockpit, lambda now: [(3 + (now.now - 1000), 1, 2)], TICK, 10)
    assert math.dist(cockpit.reference.position, (13, 1, 2)) < 1.2
    assert np.ptp(flown(cockpit, "velocity")[6000:9500, 0]) < 0.15
    cockpit.assert_smooth()


@pytest.mark.parametrize("receding", [False, True])
@pytest.mark.parametrize("cell", [0.05, 1.5])
def test_a_global_planner_that_replans_never_turns_the_vehicle_back(air, receding, cell):
    cockpit, random = slow(air), np.random.default_rng(2)

    def replan(_):
        stale = (
            cockpit.flight.in_force_at(cockpit.now - 0.4).state_at(cockpit.now - 0.4)
            if cockpit.flights
            else None
        )
        start = stale.position if stale and receding else (0, 0, 2)
        count = max(round(math.dist(start, (16, 0, 2)) / cell), 1)
        return np.linspace(start, random.normal((16, 0, 2), (0, 0.02, 0)), min(count, 300) + 1)

    stream(cockpit, replan, 0.2, 10)
    assert flown(cockpit, "velocity")[:, 0].min() > -0.05
    assert 0 < seconds_to(cockpit, (16, 0, 2)) < 9.5
    cockpit.assert_smooth()


def test_a_new_errand_through_the_same_waypoint_goes_back_to_it(air):
    cockpit = slow(air)
    stream(cockpit, lambda _: [(2, 0, 2), (20, 0, 2)], 0.5, 4)
    cockpit.go((2, 0, 2), (0, 6, 2))
    assert cockpit.least_distance((2, 0, 2), since=cockpit.now) < 0.01


def test_a_path_goes_on_where_it_was_after_a_stop(air):
    cockpit = slow(air)
    stream(cockpit, lambda _: CORNER, 0.5, 3)
    cockpit.stop()
    cockpit.run(0.5)
    cockpit.go(*CORNER)
    assert (
        cockpit.least_distance(CORNER[1], cockpit.now)
        < 0.01
        < 2
        < cockpit.least_distance(CORNER[0], cockpit.now)
    )


def test_a_straight_line_on_a_grid_is_flown_at_speed_with_a_steady_yaw(air):
    cockpit, poses = slow(air), on_cells((0, 0, 2), (15, 5.5, 2))
    assert once(cockpit, *poses) < 9.5
    assert off_line(cockpit, poses) < 0.1
    assert np.ptp(flown(cockpit, "yaw")[1000:]) < 0.05


@pytest.mark.parametrize("speed", [2, 10])
@pytest.mark.parametrize("cell", [0.05, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_winding_line_is_kept_to_within_the_tolerance(air, seed, cell, speed):
    corners = [(0, 0, 2), *np.random.default_rng(seed).uniform((0, -5, 1), (12, 5, 3), (3, 3))]
    cockpit, poses = slow(air, limits__max_speed=speed), on_cells(*corners, cell=cell)
    seconds = once(cockpit, *poses)
    assert off_line(cockpit, poses) <= 0.25 and cockpit.least_distance(corners[1]) <= 0.4
    assert seconds < cockpit.flight.trajectory.length / 2 + 3.5


def test_a_closed_line_is_flown_all_the_way_round(air):
    turn = np.linspace(0, 2 * np.pi, 200)
    poses = np.column_stack([3 * np.sin(turn), 3 - 3 * np.cos(turn), 2 + 0 * turn])
    cockpit, random = slow(air), np.random.default_rng(0)
    stream(cockpit, lambda _: poses + random.normal(0, 0.01, 3), 0.5, 14)
    assert off_line(cockpit, poses) <= 0.3
    assert np.linalg.norm(np.diff(flown(cockpit), axis=0), axis=1).sum() == pytest.approx(6 * np.pi, rel=0.06)


def test_a_line_through_an_obstacle_goes_round_it_and_says_so():
    world = ObstacleMap(wall(8, y=(-1, 1), z=(-3, 6)), 0.42, bounds=BOUNDS)
    cockpit = slow(world)
    once(cockpit, *on_cells((0, 0, 2), (16, 0, 2)))
    assert cockpit.status == ("flying", "ok") and "leaves its line" in cockpit.message
    assert cockpit.least_distance(world.points) >= 0.42 - 1e-6


def test_a_map_that_blocks_a_line_keeps_the_part_ahead(air):
    cockpit = slow(air)
    once(cockpit, *on_cells((0, 0, 2), (10, 0, 2), (10, 8, 2)))
    cockpit.run(2)
    cockpit.set_map(ObstacleMap([(7, 0, 2)], 0.42, 0.3, BOUNDS))
    assert cockpit.least_distance((10, 0, 2)) < 0.3 < 2 < cockpit.least_distance((0, 0, 2), cockpit.now)


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        ([0.5, 0.25, 0, -0.5, -1], [0.5, 0.25, 0, -0.5, -1]),
        ([3, 1.5, 0], [3, 1.5, 0]),
        ([0, -1], [0, -1]),
        ([0, 0, 0], [2, 2, 2]),
        ([0, 4, 0], [2, 4, 4]),
    ],
)
def test_a_z_of_zero_is_meant_where_the_other_heights_lead_to_it(air, sent, meant):
    cockpit = slow(air)
    cockpit.go(*((2 + 2 * index, 0, z) for index, z in enumerate(sent)))
    assert all(cockpit.least_distance((2 + 2 * index, 0, z)) < 0.01 for index, z in enumerate(meant))


@pytest.mark.parametrize("yaws", [[np.pi / 2] * 3, [1.0, -1.0, 2.0]])
@pytest.mark.parametrize("asked", [False, True])
def test_the_yaw_of_each_pose_is_flown_on_request(air, asked, yaws):
    cockpit, poses = slow(air, goal__waypoint_yaw=asked), [(3, 0, 2), (8, 0, 2), (13, 0, 2)]
    cockpit.go(*poses, yaw=yaws)
    at_poses = flown(cockpit, "yaw")[cKDTree(flown(cockpit)).query(poses)[1]]
    assert at_poses == pytest.approx(yaws if asked else [0, 0, yaws[-1]], abs=0.01)
    cockpit.assert_within_limits()
