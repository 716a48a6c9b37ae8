"""Whole flights on scans alone. `Trip` checks each flight that the pilot gives against the true world."""

import math
from contextlib import suppress

import numpy as np
import pytest
from live_world import CAMERA, LIDAR, PERIOD, Boxes, Trip, show
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits, LiveMap, PlanningError, Sensor, State
from stitcher_ros.pilot.maps.live import LiveInterface
from stitcher_ros.pilot.replanning.live_step import NODES_PER_STEP
from stitcher_ros.search.routes.live.route_planner import RoutePlanner
from stitcher_ros.search.stops.braking import hardest_stop
from stitcher_ros.world.live import live_map
from stitcher_ros.world.zones import Zones

SENSORS = pytest.mark.parametrize("sensor", [LIDAR, CAMERA], ids=["lidar", "camera"])
HALL = {"bounds": ((-2, -5, 0.5), (14, 5, 2.5))}
START, GOAL = (0.0, 0.0, 1.5), (12.0, 0.0, 1.5)
GROUND = ((-99, -99, -1), (99, 99, 0))
AUTOPILOT = Limits(2, 6, 14, 25, 1.5, max_climb_speed=2.5, max_descent_speed=1.2)


def wall(x0, y0, x1, y1):
    return (x0, y0, -1), (x1, y1, 4)


@SENSORS
@pytest.mark.parametrize("seed", range(2))
def test_it_crosses_pillars_that_it_has_no_map_of(sensor, seed):
    places = np.random.default_rng(seed).uniform((2, -5), (10, 5), (14, 2))
    truth = Boxes(*(wall(x, y, x + 0.5, y + 0.5) for x, y in places))
    Trip(truth, START, sensor, yaw=2.0 * seed, options=HALL).arrives(GOAL, 12)


@SENSORS
def test_a_wall_just_behind_a_corner_is_never_flown_at(sensor):
    truth = Boxes(wall(-3, 1, 8, 1.2), wall(7.8, 1, 8, 2.5), wall(7, 2.3, 10.5, 2.5))
    Trip(truth, START, sensor, Limits(max_speed=10), options=HALL).arrives((8.8, 4.2, 1.5))


@SENSORS
def test_it_backs_out_of_a_dead_end(sensor):
    truth = Boxes(wall(1, 0.9, 10, 1.1), wall(1, -1.1, 10, -0.9), wall(10, -1.1, 10.2, 1.1))
    Trip(truth, (3.0, 0.0, 1.5), sensor, options=HALL).arrives(GOAL)


@SENSORS
def test_it_passes_a_door_with_a_voxel_to_spare_on_each_side(sensor):
    truth = Boxes(wall(5, -6, 5.2, 1.63), wall(5, 2.47, 5.2, 6))
    Trip(truth, START, sensor, options=HALL).arrives(GOAL)


@SENSORS
def test_it_waits_at_a_closed_door_and_sets_out_when_that_opens(sensor):
    sides = wall(5, -6, 5.2, -0.2), wall(5, 1.4, 5.2, 6)
    trip = Trip(Boxes(*sides, wall(5, -0.2, 5.2, 1.4)), START, sensor, options=HALL)
    status = trip.fly(GOAL, 40)
    assert (status.state, status.code) == ("blocked", "no_route")
    trip.run(3, until=())
    assert trip.pilot.status.state == "blocked"
    trip.truth = Boxes(*sides)
    assert trip.run(15, until=("arrived",)).state == "arrived"


def test_a_long_search_for_a_place_to_look_from_outlasts_its_refusal(monkeypatch):
    route = RoutePlanner.route

    def slow_route(*arguments):
        yield from [NODES_PER_STEP] * 4
        return (yield from route(*arguments))

    def flickering_scan(*scan):
        trip.give_scan(*scan)
        trip.world.openings += 1

    trip = Trip(Boxes(), START, options=HALL)
    trip.fly(GOAL, 0.3)
    trip.truth, trip.feed = Boxes(wall(8, -6, 8.2, 6)), flickering_scan
    monkeypatch.setattr(RoutePlanner, "route", slow_route)
    status = trip.run(30)
    assert (status.state, status.code) == ("blocked", "no_route")


def test_a_camera_turns_all_round_before_it_gives_up():
    trip = Trip(Boxes(wall(7, -6, 7.2, 6)), START, CAMERA, options={"bounds": ((-2, -1, 1), (14, 1, 2))})
    trip.pilot.go_to(GOAL)
    yaws = []
    while trip.pilot.status.state != "blocked" and trip.now < 20:
        trip.step()
        yaws.append(trip.states([trip.now]).yaw[0])
    assert np.ptp(yaws) > math.tau - 0.5
    assert trip.pilot.status.code == "no_route"


def test_it_flies_round_something_that_steps_into_its_way():
    trip = Trip(Boxes(), START, options=HALL)
    trip.fly(GOAL, 0.8)
    trip.truth = Boxes(wall(7, -0.5, 7.5, 0.5))
    assert trip.run(10).state == "arrived"


def test_it_only_slows_for_a_turn_that_is_too_sharp_at_speed():
    trip = Trip(Boxes(), START, options=HALL)
    trip.fly(GOAL, 1.5)
    ahead = trip.position[0] + 2.3
    trip.truth = Boxes(wall(ahead, -2, ahead + 0.2, 2))
    assert trip.run(10).state == "arrived"
    speeds = np.linalg.norm(np.diff(trip.track, axis=0), axis=1) / PERIOD
    assert speeds[14:-12].min() > 1.5


@SENSORS
@pytest.mark.parametrize("goal", [(0.0, 0.0, 2.5), (6.0, 1.0, 1.5), (-4.0, 0.0, 3.0)], ids=str)
def test_it_takes_off_from_the_ground(sensor, goal):
    Trip(Boxes(GROUND), (0.0, 0.0, 0.15), sensor, AUTOPILOT).arrives(goal)


def test_a_large_vehicle_takes_off_on_a_narrow_camera():
    camera = Sensor(15, (-36, 36), (-28, 28), 1.5, 0.2)
    truth = Boxes(GROUND, wall(6, -1, 7, 1))
    Trip(truth, (0.0, 0.0, 0.23), camera, AUTOPILOT, options={"clearance": 0.9}).arrives((12.0, 0.0, 2.0))


def test_a_lidar_that_is_blind_below_takes_off_and_comes_down_again():
    trip = Trip(Boxes(GROUND, wall(5, -1, 6, 1)), (0.0, 0.0, 0.2), Sensor.named("mid360"), AUTOPILOT)
    trip.arrives((10.0, 0.0, 3.0))
    trip.arrives((10.0, 3.0, 1.0))


def test_a_camera_does_not_climb_into_a_beam_that_is_above_its_view():
    beam = ((-0.5, -3, 2.5), (0.5, 3, 2.7))
    Trip(Boxes(beam), START, CAMERA, AUTOPILOT).arrives((0.0, 0.0, 4.0))


def test_a_camera_that_is_mounted_sideways_still_looks_where_it_goes():
    trip = Trip(Boxes(wall(5, -1, 6, 1)), START, CAMERA, AUTOPILOT, options=HALL)

    def sideways(points, position, attitude, time):
        turned = (Rotation.from_quat(attitude) * Rotation.from_euler("z", 90, degrees=True)).as_quat()
        trip.give_scan(trip.truth.scan(CAMERA, position, turned), position, turned, time)

    trip.feed = sideways
    trip.arrives(GOAL)


@SENSORS
def test_it_passes_via_points_and_ends_in_the_yaw_asked_for(sensor):
    trip, via = Trip(Boxes(wall(5, -1, 6, 1)), START, sensor, options=HALL), [(3, 3, 1.5), (8, -3, 1.8)]
    trip.arrives(GOAL, via=via, goal_yaw=2.0)
    assert all(np.linalg.norm(np.subtract(trip.track, point), axis=1).min() < 0.25 for point in via)
    assert math.remainder(trip.states([trip.now]).yaw[0] - 2.0, math.tau) == pytest.approx(0, abs=1e-6)


def test_it_swerves_to_a_stop_where_a_straight_one_would_hit_a_post():
    world, state, limits = LiveMap(free_at_start=6, **HALL), State(START, (7, 0, 0)), Limits()
    x = hardest_stop(state, limits).state_at(math.inf).position[0] + 0.15
    truth = Boxes(wall(x, -0.1, x + 0.2, 0.1))
    show(world, truth, CAMERA, START)
    stop = LiveInterface(world, Zones()).brake(state, limits)
    assert truth.distance(stop.sample(np.arange(0, stop.duration + 0.01, 0.01)).position).min() > 0.25
    assert not stop.state_at(math.inf).velocity.round(6).any()


def test_a_goal_that_turns_out_to_be_in_an_obstacle_gets_its_code():
    status = Trip(Boxes(wall(7, -0.8, 8.6, 0.8)), START, options=HALL).fly((7.8, 0.0, 1.5))
    assert (status.state, status.code) == ("blocked", "goal_occupied")


def test_a_goal_in_a_closed_room_has_no_route_even_with_no_bounds():
    status = Trip(Boxes(((5, -2, 0), (9, 2, 4))), START).fly((7.0, 0.0, 2.0), 90)
    assert (status.state, status.code) == ("blocked", "no_route")


@SENSORS
def test_a_goal_that_turns_out_to_be_beside_a_wall_is_moved_clear_of_it(sensor):
    trip = Trip(Boxes(wall(8.1, -6, 9, 6)), START, sensor, options=HALL)
    assert trip.fly((8.0, 0.0, 1.5)).state == "arrived"
    assert 7.5 <= trip.position[0] <= 7.82


def test_a_goal_outside_the_bounds_is_refused():
    assert Trip(Boxes(), START, options=HALL).fly((20.0, 0.0, 1.5)).code == "goal_outside_bounds"


def test_it_never_flies_where_missing_returns_say_nothing():
    trip = Trip(Boxes(), START, Sensor(15, step_deg=2.5, missing_is_free=False), options=HALL)
    assert trip.fly(GOAL, 30).code == "no_route"
    assert np.linalg.norm(np.subtract(trip.track, START), axis=1).max() < trip.world.free_at_start


def test_with_no_free_ball_a_camera_does_not_move():
    trip = Trip(Boxes(), START, CAMERA, options=HALL | {"free_at_start": 0})
    status = trip.fly(GOAL, 2)
    assert status.code == "start_occupied" and "free_at_start" in status.message
    assert np.ptp(trip.track, axis=0).max() == 0


def test_the_free_ball_holds_where_someone_else_has_put_the_vehicle():
    trip = Trip(Boxes(GROUND), (0.0, 0.0, 0.15), CAMERA, AUTOPILOT)
    trip.run(0.3)
    trip.start = (0.0, 0.0, 2.5)
    trip.run(0.3)
    trip.arrives((5.0, 0.0, 2.5))


def test_a_prior_map_keeps_it_out_of_a_dead_end_and_scans_still_stop_it():
    walls = [wall(1, 0.9, 10, 1.1), wall(1, -1.1, 10, -0.9), wall(10, -1.1, 10.2, 1.1)]
    prior = np.vstack(
        [np.mgrid[a:d:0.1, b:e:0.1, 0:3:0.1].reshape(3, -1).T for (a, b, _), (d, e, _) in walls]
    )
    trip = Trip(
        Boxes(*walls, wall(6, 1, 6.5, 3), wall(6, -3, 6.5, -1)),
        START,
        CAMERA,
        options=HALL | {"prior": prior},
    )
    trip.arrives(GOAL)
    assert not any(2 < x < 10 and abs(y) < 1 for x, y, _ in trip.track)


def test_a_dead_end_that_is_longer_than_the_window_is_not_entered_twice(monkeypatch):
    monkeypatch.setattr(live_map, "FINE_BRICKS", 2**15)  # 25 m across.
    truth = Boxes(wall(0, 2, 32, 2.2), wall(0, -2.2, 32, -2), wall(32, -2.2, 32.2, 2.2))
    trip = Trip(truth, START, limits=Limits(max_speed=6), options={"bounds": ((-9, -40, 1), (60, 40, 2))})
    trip.arrives((40.0, 0.0, 1.5), 30)


def late(trip):
    return lambda points, position, attitude, time: trip.give_scan(points, position, attitude, 2 + time / 99)


def spoiled(change):
    def feed_of(trip):
        def feed(*scan):
            with suppress(PlanningError):
                trip.give_scan(*change(*scan))

        return feed

    return feed_of


@pytest.mark.parametrize(
    ("feed_of", "code", "words"),
    [
        (lambda trip: lambda *scan: None, "stale_scan", "have stopped"),
        (late, "stale_scan", "come late"),
        (spoiled(lambda p, at, q, t: (p, at, q, t + 100)), "stale_scan", "ahead"),
        (spoiled(lambda p, at, q, t: (np.full((9, 3), np.nan), at, q, t)), "invalid_scan", "NaN"),
        (spoiled(lambda p, at, q, t: (p, at, (0, 0, 0, 0), t)), "invalid_scan", "no pose"),
        (
            spoiled(lambda p, at, q, t: (np.tile((0.1, 0, 5), (9, 1)), at, q, t)),
            "invalid_scan",
            "field of view",
        ),
    ],
    ids=["stopped", "late", "early", "nan", "no pose", "outside the view"],
)
def test_bad_scans_stop_it_with_their_cause_and_good_ones_send_it_on(feed_of, code, words):
    goal, truth = (30.0, 0.0, 1.5), Boxes(wall(24, -1, 25, 1))
    trip = Trip(truth, START, options={"bounds": ((-2, -5, 1), (32, 5, 2))})
    trip.fly(goal, 1)
    trip.feed = feed_of(trip)
    status = trip.run(6)
    assert (status.state, status.code) == ("blocked", code) and words in status.message
    assert trip.world.is_free(trip.position)
    trip.feed = spoiled(lambda *scan: scan)(trip)
    assert trip.run(15, until=("arrived",)).state == "arrived"


def blocked_in_empty_space(sensor, goal, seconds):
    """A trip that has looked in vain, and has then stayed blocked."""
    trip = Trip(Boxes(), START, sensor, options=HALL)
    assert trip.fly(goal, seconds).code == "no_route"
    trip.statuses.clear()
    trip.run(7, until=())
    assert {status.state for status in trip.statuses} <= {"blocked"}
    return trip


def test_once_it_has_looked_in_vain_it_stays_blocked_until_it_sees_a_way():
    trip = blocked_in_empty_space(Sensor(15, step_deg=2.5, missing_is_free=False), GOAL, 30)
    trip.truth = Boxes(GROUND, ((-99, -99, 3), (99, 99, 4)), wall(14, -9, 15, 9))
    assert trip.run(20, until=("arrived",)).state == "arrived"


@pytest.mark.parametrize("goal", [(11, 1, 1.5), (12, 2, 1)])
@pytest.mark.parametrize("rays", [((-180, 180), (-45, 45), 2.5), ((-44, 44), (-30, 30), 1.25)])
def test_stalls_are_forgotten_once_scans_show_the_space_that_they_were_for(rays, goal):
    trip = blocked_in_empty_space(Sensor(15, *rays, missing_is_free=False), goal, 60)
    sides = wall(14, -9, 15, 9), wall(-4, -9, -3, 9), wall(-4, 5.5, 15, 6), wall(-4, -6, 15, -5.5)
    trip.truth = Boxes(GROUND, ((-99, -99, 3), (99, 99, 4)), *sides)
    assert trip.run(30, until=("arrived",)).state == "arrived"
