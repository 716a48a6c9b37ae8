"""Odometry and clocks that misbehave."""

import math

import numpy as np
import pytest
from cockpit import START, Cockpit, room, wall

from stitcher_ros import Planner, State

FAR = (40.0, 0.0, 2.0)


def cruise(**options):
    cockpit = Cockpit(room(), **options)
    cockpit.go(FAR)
    cockpit.run(1.5)
    return cockpit


def test_stale_odometry_stops_the_flight_for_good_and_refuses_goals():
    cockpit = cruise(parameters={"flight.odom_timeout": 0.3})
    cockpit.odometry = False
    cockpit.run(0.7)
    assert cockpit.status == ("stopping", "stale_odometry")
    cockpit.run_to_rest()
    cockpit.go(START)
    assert cockpit.status == ("failed", "stale_odometry")
    cockpit.odometry = True
    cockpit.run(2)
    assert len(cockpit.flights) == 2 and cockpit.end.position[0] < 30
    cockpit.go(START)
    assert cockpit.status == ("flying", "ok")
    cockpit.assert_smooth()


def test_odometry_on_another_clock_is_named():
    cockpit = Cockpit(room(), start=None, odometry=False)
    cockpit.pilot.observe(State(START), 1.7e9)
    cockpit.go(FAR)
    assert cockpit.status == ("failed", "stale_odometry")
    assert "use_sim_time" in cockpit.message


def test_late_odometry_and_one_wild_message_leave_the_flight_alone():
    cockpit = cruise()
    cockpit.odometry = False
    for step in range(20):
        cockpit.run(0.05)
        state = State((0, 5, 7)) if step == 10 else cockpit.flight.state_at(cockpit.now - 0.3)
        cockpit.pilot.observe(state, cockpit.now - 0.3)
    assert (len(cockpit.flights), cockpit.status) == (1, ("flying", "ok"))


def test_late_odometry_is_judged_by_the_flight_of_its_own_time():
    cockpit = cruise()
    cockpit.odometry = False
    for step in range(60):
        cockpit.run(0.05)
        stamp = cockpit.now - 0.8
        flown = next(flight for flight in reversed(cockpit.flights) if flight.start_time <= stamp)
        cockpit.pilot.observe(flown.state_at(stamp), stamp)
        if step % 10 == 0:
            cockpit.go(START)
    assert {status.code for status in cockpit.statuses} == {"ok"}
    cockpit.assert_smooth()


@pytest.mark.parametrize(
    ("place", "start"),
    [((40, 0, 2.4), (40, 0, 2.4)), ((40, 0, 2.1), FAR), ((40.5, 0, 2), FAR)],
    ids=["drifted", "near", "measured in a wall"],
)
def test_a_vehicle_that_has_drifted_from_its_hover_sets_out_from_where_it_is(place, start):
    cockpit = Cockpit(room(wall(40.5)))
    cockpit.go(FAR)
    cockpit.run_to_rest()
    cockpit.parked = place
    cockpit.run(1)
    cockpit.go(START)
    assert cockpit.status == ("flying", "ok")
    assert cockpit.reference.position == pytest.approx(start)


def test_a_small_tracking_error_does_not_enter_the_next_plan():
    cockpit = cruise()
    cockpit.offset = np.array([0, 0.5, 0])
    cockpit.run(0.5)
    cockpit.go(START)
    cockpit.assert_smooth()


def test_a_vehicle_far_off_its_reference_is_stopped_where_it_is():
    cockpit = cruise()
    cockpit.parked = (5, 4, 3)
    cockpit.run_to_rest()
    assert cockpit.status == ("failed", "off_reference")
    assert cockpit.end.position == pytest.approx((5, 4, 3))
    cockpit.run(1)
    assert (len(cockpit.flights), cockpit.status) == (2, ("failed", "off_reference"))


def test_a_vehicle_that_never_left_has_not_arrived():
    cockpit = Cockpit(room())
    cockpit.parked = START
    cockpit.go((1.05, 0, 2))
    cockpit.run_to_rest()
    assert cockpit.status == ("failed", "off_reference")


@pytest.mark.parametrize("wait", [0.05, 2.0])
def test_a_vehicle_that_was_carried_elsewhere_starts_from_there(wait):
    cockpit = cruise()
    cockpit.run_to_rest()
    cockpit.parked = (10, 3, 1)
    cockpit.run(wait)
    if wait > 1:
        assert cockpit.reference.position == pytest.approx((10, 3, 1))
    cockpit.go(START)
    if wait < 1:  # One message is not believed, so the goal waits for more.
        assert cockpit.status[0] == "waiting" and cockpit.reference.position == pytest.approx(FAR)
        cockpit.run(0.3)
    assert cockpit.status == ("flying", "ok")
    assert cockpit.flight.trajectory.state_at(0).position == pytest.approx((10, 3, 1))


def test_a_landing_by_someone_else_is_no_failure():
    cockpit = cruise()
    cockpit.run_to_rest()
    cockpit.odometry, count = False, len(cockpit.statuses)
    for height in np.arange(2.0, 0.0, -0.1):
        cockpit.pilot.observe(State((40, 0, height), (0, 0, -3)), cockpit.now)
        cockpit.run(0.05)
    later = cockpit.statuses[count:]
    assert {status.code for status in later} == {"off_reference"}
    assert {status.state for status in later} <= {"stopping", "stopped"}


def test_a_kept_goal_is_dropped_when_the_vehicle_is_carried_away():
    cockpit = cruise()
    cockpit.set_map(room(wall(30)))
    cockpit.run_to_rest()
    cockpit.parked = START
    cockpit.run(0.1)
    cockpit.set_map(room())
    cockpit.run(1)
    assert cockpit.status == ("failed", "off_reference")
    assert cockpit.end.position == pytest.approx(START)


def test_a_new_pilot_takes_over_a_moving_vehicle():
    cockpit = Cockpit(room(), start=None, odometry=False)
    cockpit.pilot.observe(State((10, 0, 2), (6, 0, 0)), cockpit.now - 0.1)
    cockpit.go(START)
    assert cockpit.reference.position == pytest.approx((10.6, 0, 2))
    assert cockpit.reference.velocity == pytest.approx((6, 0, 0))


@pytest.mark.parametrize(
    ("z", "status"), [(-0.03, ("flying", "ok")), (-1, ("failed", "start_outside_bounds"))]
)
def test_a_vehicle_on_the_ground_may_be_measured_a_little_below_the_bounds(z, status):
    cockpit = Cockpit(room(), start=(0, 0, z))
    cockpit.go(FAR)
    assert cockpit.status == status


def test_initialpose_gives_way_to_odometry():
    cockpit = Cockpit(room())
    cockpit.place(State((9, 0, 2)))
    cockpit.go(FAR)
    assert cockpit.reference.position == pytest.approx(START)


def test_without_odometry_each_flight_starts_where_the_last_was_until_initialpose_says_otherwise():
    cockpit = cruise(odometry=False)
    cockpit.go((20, 3, 2))
    cockpit.assert_smooth()
    cockpit.place(State((9, 0, 2)))
    assert len(cockpit.flights) == 2
    cockpit.go(FAR)
    assert cockpit.reference.position == pytest.approx((9, 0, 2))


def test_a_paused_clock_pauses_the_flight_and_says_so():
    cockpit = cruise()
    cockpit.run(30, paused=True)
    assert cockpit.status == ("flying", "clock_paused")
    cockpit.run(0.1)
    assert cockpit.status == ("flying", "ok")
    cockpit.run_to_rest()
    assert (len(cockpit.flights), cockpit.status) == (1, ("arrived", "ok"))


def test_a_goal_waits_for_simulated_time_to_begin():
    cockpit = Cockpit(start=None, odometry=False)
    cockpit.now = 0.0
    cockpit.set_map(room())
    cockpit.place(State(START))
    cockpit.go(FAR)
    assert cockpit.status == ("waiting", "clock_paused")
    cockpit.now = 500.0
    cockpit.run(0.05)
    assert cockpit.flight.start_time == cockpit.now


def test_after_a_reset_the_reference_is_withdrawn_and_then_put_where_the_vehicle_is():
    cockpit = cruise()
    cockpit.now = 1.0
    cockpit.update()
    assert (cockpit.flight, cockpit.status) == (None, ("failed", "clock_jumped"))
    cockpit.pilot.observe(State((8, 0, 2)), 1001.5)  # From before the reset.
    cockpit.update()
    cockpit.parked = START
    cockpit.run(1)
    assert len(cockpit.flights) == 3 and cockpit.flight.start_time < 2
    assert cockpit.end.position == pytest.approx(START)
    assert cockpit.status == ("failed", "clock_jumped")


@pytest.mark.parametrize("had_odometry", [False, True])
def test_with_no_word_of_the_vehicle_a_clock_jump_brakes_from_the_last_reference(had_odometry):
    cockpit = cruise(odometry=had_odometry)
    before, cockpit.odometry = cockpit.reference, False
    cockpit.now -= 1.0
    cockpit.run(4)
    assert cockpit.status[0] == "failed"
    assert cockpit.flight.trajectory.state_at(0).position == pytest.approx(before.position)
    assert math.dist(cockpit.end.position, before.position) < 10


@pytest.mark.parametrize("step", [0.15, 28.0])
def test_a_system_clock_that_is_stepped_forward_stops_the_flight_where_it_was(step):
    cockpit = cruise(odometry=False, simulated=False)
    before = cockpit.reference
    cockpit.now += step
    cockpit.update()
    assert cockpit.status == ("stopping", "clock_jumped")
    assert cockpit.reference.position == pytest.approx(before.position)
    assert math.dist(cockpit.end.position, before.position) < 10


@pytest.mark.parametrize(("simulated", "step", "stall"), [(True, 0.5, 0.0), (False, 0.0, 0.8)])
def test_fast_simulated_time_and_a_stalled_planner_are_no_leap(simulated, step, stall):
    cockpit = cruise(odometry=False, simulated=simulated)
    cockpit.think_time = stall
    cockpit.run(0.05)
    cockpit.now, cockpit.think_time = cockpit.now + step, 0.0
    cockpit.run_to_rest()
    assert cockpit.status == ("arrived", "ok")


@pytest.mark.parametrize("twist", [0.0, -1.0])
def test_a_stop_starts_from_the_velocity_that_the_positions_show(twist):
    cockpit = Cockpit(room(), parameters={"limits.max_speed": 5})
    cockpit.twist = twist
    cockpit.go(FAR)
    cockpit.run(3)
    cockpit.offset = np.array([0, 1.2, 0])
    while len(cockpit.flights) == 1:
        cockpit.run(0.05)
    assert cockpit.status == ("stopping", "off_reference") and "twist" in cockpit.message
    assert cockpit.reference.velocity == pytest.approx([5, 0, 0], abs=0.1)
    assert "twist" in cockpit.statuses[-1].warnings[0]


def test_noise_and_a_jump_cast_no_doubt_on_a_true_twist():
    cockpit, random = cruise(), np.random.default_rng(0)
    for step in range(80):
        cockpit.offset = random.normal(0, 0.01, 3) + np.array([0, 0.8 * (step > 20), 0])
        cockpit.run(0.05)
    assert not any(status.warnings for status in cockpit.statuses)


@pytest.mark.parametrize(("lasts", "ending"), [(0.2, "arrived"), (1.0, "arrived"), (1.2, "failed")])
@pytest.mark.parametrize("speed", [2, 10])
def test_a_goal_outlasts_a_point_that_is_gone_within_a_second(speed, lasts, ending):
    cockpit = cruise(parameters={"limits.max_speed": speed})
    ghost = room([cockpit.reference.position + np.array([0.35, 0, 0])])
    for _ in range(round(lasts / 0.2)):
        cockpit.set_map(ghost)
        assert cockpit.status[1] == "collision_ahead"
        cockpit.run(0.2)
    assert cockpit.flights[1].branch_time == cockpit.published_at[1]
    cockpit.set_map(room())
    cockpit.run_to_rest()
    assert cockpit.status[0] == ending
    cockpit.assert_smooth()


def test_while_nothing_would_fly_them_goals_are_refused_with_the_reason():
    cockpit = cruise()
    cockpit.pilot.inhibit("Take off first.")
    cockpit.run(0.05)
    assert cockpit.status == ("stopping", "not_in_control")
    cockpit.run_to_rest()
    cockpit.go(START)
    assert (*cockpit.status, cockpit.message) == ("failed", "not_in_control", "Take off first.")
    cockpit.pilot.inhibit("")
    cockpit.go(START)
    assert cockpit.status == ("flying", "ok")


def test_after_another_has_flown_it_the_vehicle_sets_out_from_exactly_where_it_is():
    cockpit = cruise()
    cockpit.run_to_rest()
    cockpit.parked = (40, 0.1, 2)
    for reason in ("Landed.", ""):
        cockpit.pilot.inhibit(reason)
        cockpit.run(0.1)
    cockpit.go(START)
    assert cockpit.reference.position == pytest.approx(cockpit.parked)


def test_on_slow_simulated_time_a_long_plan_does_not_start_the_flight_in_the_future(monkeypatch):
    cockpit, plan = Cockpit(room()), Planner.plan
    for _ in range(30):
        cockpit.real_time += 0.2
        cockpit.run(0.05)

    def slow_plan(*arguments):
        cockpit.think_time += 1.5
        return plan(*arguments)

    monkeypatch.setattr(Planner, "plan", slow_plan)
    cockpit.go(FAR)
    assert cockpit.flight.start_time == pytest.approx(cockpit.now + 1.5 / 5)
    cockpit.update()  # The clock could not be heard meanwhile, which is no pause.
    assert cockpit.status == ("flying", "ok")
