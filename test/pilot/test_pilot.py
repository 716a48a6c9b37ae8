"""Goals, stops and maps, with the real planner and a clock that the test winds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cockpit import BOUNDS, START, Cockpit, room, wall

from stitcher_ros import Limits, ObstacleMap, Planner, State
from stitcher_ros.pilot.monitors.clock import MAX_GOALS_PER_SECOND
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.values.errors import invalid_input

FAR = (40.0, 0.0, 2.0)
CLEAR = 0.3 - 1e-6


@pytest.fixture(scope="module")
def empty():
    return room()


@pytest.fixture(scope="module")
def sealed():
    return room(wall(30))


@pytest.fixture
def cockpit(empty):
    return Cockpit(empty)


@pytest.fixture
def cruising(cockpit):
    cockpit.go(FAR)
    cockpit.run(1.5)
    assert cockpit.reference.velocity[0] > 5
    return cockpit


def test_the_status_follows_a_flight_to_its_end(cockpit):
    assert cockpit.status == ("idle", "ok")
    cockpit.go(FAR, yaw=1.0)
    assert cockpit.status == ("flying", "ok")
    cockpit.run_to_rest()
    assert cockpit.status == ("arrived", "ok")
    assert cockpit.now == pytest.approx(cockpit.flight.end_time, abs=0.06)
    assert [*cockpit.end.position, cockpit.end.yaw] == pytest.approx([*FAR, 1.0])


def test_a_goal_waits_for_the_map_and_then_for_a_start(empty):
    cockpit = Cockpit(start=None, odometry=False)
    cockpit.go(FAR)
    assert cockpit.status == ("waiting", "no_map")
    cockpit.set_map(empty)
    cockpit.run(1)
    assert cockpit.status == ("waiting", "no_start")
    cockpit.place(State(START))
    assert cockpit.status == ("flying", "ok")
    assert cockpit.end.position == pytest.approx(FAR)


def test_a_stop_drops_a_goal_that_waits(empty):
    cockpit = Cockpit()
    cockpit.go(FAR)
    cockpit.stop()
    cockpit.set_map(empty)
    cockpit.run(1)
    assert cockpit.status[0] == "stopped"
    assert cockpit.end.position == pytest.approx(START)


def test_a_goal_that_the_old_map_refuses_waits_for_the_map_being_built(sealed, empty):
    cockpit = Cockpit(sealed)
    cockpit.go(FAR, build_due=3)
    cockpit.set_map(sealed, build=2)
    assert cockpit.status[0] == "waiting"
    cockpit.set_map(empty, build=3)
    assert cockpit.status == ("flying", "ok")


@pytest.mark.parametrize(("height", "asked", "flown"), [(6.0, 0.0, 6.0), (0.0, 0.0, 1.0), (6.0, 0.4, 0.4)])
def test_a_z_of_zero_keeps_the_height_or_climbs_to_the_least(empty, height, asked, flown):
    cockpit = Cockpit(empty, start=(0, 0, height))
    cockpit.go((5, 0, asked))
    assert cockpit.end.position == pytest.approx([5, 0, flown])


def test_a_start_that_rviz_put_below_the_map_is_lifted():
    world = ObstacleMap(np.empty((0, 3)), bounds=((-5, -5, 0.6), (9, 5, 3)))
    cockpit = Cockpit(world, start=(0, 0, 0), odometry=False)
    cockpit.go((5, 0, 0))
    assert cockpit.reference.position == pytest.approx([0, 0, 1])


def test_a_start_inside_the_clearance_flies_out_and_says_so(sealed):
    cockpit = Cockpit(sealed, start=(29.85, 0, 2))
    cockpit.go(START)
    assert cockpit.status == ("flying", "ok")
    assert "clearance" in cockpit.message
    cockpit.run(0.2)
    cockpit.set_map(sealed)
    assert len(cockpit.flights) == 1
    assert cockpit.least_distance(sealed.points) >= 0.15 - 1e-6


def test_a_goal_is_moved_within_the_tolerance_and_refused_beyond_it(sealed):
    cockpit = Cockpit(sealed)
    cockpit.go((29.9, 0, 2))
    assert cockpit.status == ("flying", "ok")
    assert "was moved" in cockpit.message
    assert math.dist(cockpit.end.position, (29.9, 0, 2)) <= 0.5
    assert cockpit.least_distance(sealed.points) >= CLEAR

    strict = Cockpit(sealed, parameters={"goal.tolerance": 0.1})
    strict.go((29.9, 0, 2))
    assert strict.status == ("failed", "goal_occupied")
    strict.go((0, 9, 2))
    assert strict.status == ("failed", "goal_outside_bounds")
    assert not strict.flights


@pytest.mark.parametrize("goal", [START, (0, 0, 6)])
def test_a_goal_at_or_above_the_start_keeps_the_yaw(empty, goal):
    cockpit = Cockpit(empty, start=None, odometry=False)
    cockpit.place(State(START, yaw=0.7))
    cockpit.go(goal)
    cockpit.run_to_rest()
    assert cockpit.status == ("arrived", "ok")
    assert np.concatenate([states.yaw for states in cockpit.followed()]) == pytest.approx(0.7)


def test_a_goal_behind_is_turned_to_the_short_way_with_no_jump(cruising):
    cruising.go((-4, 3, 2), yaw=3.0)
    cruising.run_to_rest()
    assert cruising.status == ("arrived", "ok")
    assert cruising.end.yaw == pytest.approx(3.0)
    cruising.assert_smooth()
    cruising.assert_within_limits()


def test_a_plan_that_outlasts_the_lookahead_is_made_again_from_further_on(cruising, monkeypatch):
    plan = Planner.plan

    def slow_plan(*arguments):
        cruising.think_time += 0.3
        return plan(*arguments)

    monkeypatch.setattr(Planner, "plan", slow_plan)
    cruising.go((20, 4, 5))
    assert cruising.status == ("flying", "ok")
    assert cruising.flight.branch_time >= cruising.published_at[-1] > cruising.now + 0.3
    cruising.assert_smooth()


def test_lower_limits_in_flight_apply_from_the_next_goal_with_no_jump(cruising):
    cruising.pilot.config = replace(cruising.config, limits=Limits(max_speed=1.0))
    cruising.go((20, 4, 5))
    assert cruising.status == ("flying", "ok")
    flight = cruising.flight
    after = flight.trajectory.sample(np.arange(flight.branch_time, flight.end_time, 0.01) - flight.start_time)
    assert np.linalg.norm(after.velocity, axis=1).max() <= 1.0 + 1e-6
    cruising.run(0.1)
    cruising.stop()
    assert cruising.flight.branch_time < cruising.now + 0.5
    cruising.assert_smooth()


def test_bad_input_never_disturbs_the_flight(sealed):
    cockpit = Cockpit(sealed, parameters={"goal.tolerance": 0})
    cockpit.go((25, 0, 2))
    cockpit.run(1)
    for goal, code in [((30, 0, 2), "goal_occupied"), ((0, 0, 50), "goal_outside_bounds"), (FAR, "no_route")]:
        cockpit.go(goal)
        assert cockpit.status == ("flying", code)
    cockpit.pilot.request(invalid_input("NaN"))
    cockpit.set_map(News(Code.INVALID_CLOUD, "A bad map"))
    cockpit.run_to_rest()
    assert (*cockpit.status, cockpit.statuses[-1].goal, len(cockpit.flights)) == ("arrived", "ok", 1, 1)


def test_goals_past_the_rate_limit_are_answered_with_a_refusal(cockpit):
    for _ in range(MAX_GOALS_PER_SECOND + 1):
        cockpit.go((1, 0, 2))
    assert [status.code for status in cockpit.statuses[1:]] == ["ok"] * MAX_GOALS_PER_SECOND + [
        "too_many_goals"
    ]
    cockpit.run(1.05)
    cockpit.go((2, 0, 2))
    assert cockpit.status == ("flying", "ok")


def test_a_flight_with_too_many_samples_is_refused(empty):
    cockpit = Cockpit(empty, parameters={"sample_period": 0.001, "limits.max_speed": 0.02})
    cockpit.go(FAR)
    assert cockpit.status == ("failed", "invalid_input")
    assert "sample_period" in cockpit.message


def test_a_stop_brakes_smoothly_to_a_hover(cruising):
    here = cruising.reference.position
    cruising.stop()
    assert cruising.status == ("stopping", "ok")
    cruising.run_to_rest()
    assert cruising.status == ("stopped", "ok")
    assert math.dist(here, cruising.end.position) < 10
    assert cruising.end.velocity == pytest.approx(0, abs=1e-6)
    cruising.assert_smooth()
    cruising.assert_within_limits()


def test_a_stop_stays_below_the_ceiling(cockpit):
    cockpit.go((10, 0, 7.9), (30, 0, 7.9))
    cockpit.run(1.2)
    cockpit.stop()
    assert max(states.position[:, 2].max() for states in cockpit.followed()) <= BOUNDS[1][2] + 1e-6


def test_a_map_that_leaves_the_flight_clear_changes_nothing(cruising):
    cruising.set_map(room(wall(30, y=(3, 6))))
    assert (len(cruising.flights), cruising.status) == (1, ("flying", "ok"))


def test_an_obstacle_that_appears_beside_a_hover_is_reported_once(cruising):
    cruising.run_to_rest()
    count = len(cruising.statuses)
    for _ in range(2):
        cruising.set_map(room(wall(40.1)))
    assert (cruising.status, len(cruising.statuses)) == (("arrived", "start_occupied"), count + 1)


def test_a_new_obstacle_is_flown_round(cruising):
    world = room(wall(30, y=(-6, 3)))
    cruising.set_map(world)
    assert [status.state for status in cruising.statuses[1:]] == ["flying", "flying"]
    assert cruising.end.position == pytest.approx(FAR)
    assert cruising.least_distance(world.points) >= CLEAR
    cruising.assert_smooth()


def test_with_no_way_it_hovers_and_goes_on_when_a_map_opens_one(cruising, sealed, empty):
    cruising.set_map(sealed)
    assert cruising.status == ("stopping", "no_route")
    cruising.run_to_rest()
    cruising.set_map(sealed)
    assert cruising.status == ("blocked", "no_route")
    assert cruising.least_distance(sealed.points) >= CLEAR
    cruising.set_map(empty)
    cruising.run_to_rest()
    assert cruising.status == ("arrived", "ok")
    assert cruising.end.position == pytest.approx(FAR)
    cruising.assert_smooth()


@pytest.mark.parametrize(("stop", "phase"), [(False, "flying"), (True, "stopped")])
def test_an_unreachable_goal_is_kept_until_a_stop(sealed, empty, stop, phase):
    cockpit = Cockpit(sealed)
    cockpit.go(FAR)
    assert cockpit.status == ("blocked", "no_route")
    if stop:
        cockpit.stop()
    cockpit.set_map(empty)
    assert cockpit.status == (phase, "ok")


def test_a_wall_too_near_to_miss_gets_the_hardest_stop_and_an_error(cruising, empty):
    speed = cruising.reference.velocity[0]
    cruising.set_map(room(wall(cruising.reference.position[0] + 1.5)))
    assert cruising.status == ("stopping", "collision_ahead")
    assert cruising.flight.branch_time == cruising.now
    assert cruising.flight.trajectory.duration < speed / 9.81 + 0.7
    cruising.run(1.05)
    cruising.run_to_rest()
    cruising.set_map(empty)
    assert cruising.status == ("failed", "collision_ahead")
    cruising.assert_smooth()
    cruising.assert_within_limits()


def test_a_goal_cannot_hide_an_emergency(cruising):
    cruising.set_map(room(wall(cruising.reference.position[0] + 0.8)))
    cruising.go(START)
    assert cruising.status == ("stopping", "no_trajectory")
    cruising.run(1.05)
    cruising.run_to_rest()
    assert cruising.status == ("failed", "collision_ahead")


def test_a_map_that_blocks_a_stop_is_heeded_too(cruising):
    cruising.stop()
    cruising.set_map(room(wall(cruising.reference.position[0] + 1.5)))
    assert cruising.status == ("stopping", "collision_ahead")


@pytest.mark.parametrize("halt", [False, True])
def test_a_replan_keeps_the_waypoints_ahead_and_not_those_behind(cockpit, sealed, halt):
    behind, ahead = (3, 4, 2), (35, -4, 6)
    cockpit.go(behind, ahead, FAR)
    while cockpit.reference.position[0] < 8:
        cockpit.run(0.05)
    if halt:
        cockpit.set_map(sealed)
        cockpit.run_to_rest()
    cockpit.set_map(room(wall(30, y=(-6, 3))))
    assert cockpit.least_distance(ahead) < 0.02
    assert cockpit.least_distance(behind) < 0.02 < 3 < cockpit.least_distance(behind, since=cockpit.now)
