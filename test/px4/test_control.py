"""Every way of stopping or letting go, against the scripted autopilot."""

import numpy as np
import pytest
from px4_autopilot import HOLD, LAND, OFFBOARD, POSITION, RETURN

pytest_plugins = ["px4_bench"]


def assert_stops_within(bench, metres):
    place = bench.px4.position.copy()
    bench.run(6)
    assert bench.px4.mode == OFFBOARD
    assert np.linalg.norm(bench.px4.velocity) < 0.01
    assert np.linalg.norm(bench.px4.position - place) < metres


@pytest.mark.parametrize(("mode", "name"), [(POSITION, "Position"), (HOLD, "Hold"), (LAND, "Land")])
def test_it_lets_go_at_once_when_the_pilot_takes_over(bench, mode, name):
    bench.cruise().px4.mode = mode
    bench.run(0.02)
    assert bench.state == ("released", "takeover")
    assert f"in {name} mode" in bench.message
    assert bench.is_silent()


def test_a_failsafe_is_named_without_waiting_for_the_heartbeat(bench):
    px4 = bench.cruise().px4
    beat = px4.heartbeat_at
    bench.run_until(lambda: px4.heartbeat_at > beat)
    px4.mode, px4.failsafe = HOLD, True
    bench.run(0.02)
    assert bench.message.startswith("A failsafe took over, in Hold mode.")
    assert bench.is_silent()


def test_it_stays_out_even_if_the_pilot_switches_straight_back(bench):
    bench.cruise().px4.mode = POSITION
    bench.px4.step(0.02)
    bench.px4.mode = OFFBOARD
    bench.run(0.02)
    bench.bridge.follow(bench.hop((1, 0, 0)), bench.now)
    assert bench.is_silent()
    assert bench.state == ("released", "takeover")


def test_asked_again_it_hovers_and_does_not_resume_the_old_trajectory(bench):
    bench.hover()
    old = bench.hop((3, 0, 0), duration=60)
    bench.bridge.follow(old, bench.now)
    bench.run(1)
    bench.px4.mode = POSITION
    bench.run(1)
    assert bench.call(bench.bridge.take_off)[0]
    bench.bridge.follow(old, bench.now)
    assert_stops_within(bench, 0.01)


def test_a_pilot_who_changes_mode_while_it_asks_for_control_keeps_the_vehicle(bench):
    bench.hover().px4.mode = POSITION
    bench.run(1)
    replies = bench.ask(bench.bridge.take_off)
    bench.run(0.5)
    bench.px4.mode = RETURN
    bench.run(5)
    assert [success for success, _ in replies] == [False]
    assert (bench.state, bench.px4.mode) == (("released", "takeover"), RETURN)


def test_a_pilot_may_take_over_a_landing(bench):
    bench.hover().call(bench.bridge.land)
    bench.px4.mode = POSITION
    assert bench.is_silent()
    assert bench.state == ("released", "takeover")


def test_a_disarm_ends_the_flight(bench):
    bench.cruise().px4.armed = False
    bench.run(1.1)
    assert bench.message == "The vehicle was disarmed."
    assert bench.is_silent()


def test_when_the_link_drops_its_last_word_is_stop_and_it_stays_out(bench):
    px4 = bench.cruise().px4
    px4.silent = True
    bench.run(1.1)
    assert bench.state == ("released", "no_link")
    last = px4.setpoints[-1]
    assert (last.type_mask, last.vx, last.vy, last.vz) == (0b111, 0, 0, 0)
    bench.run(2)
    px4.silent = False
    assert bench.is_silent()
    assert (bench.state, px4.mode) == (("released", "no_link"), RETURN)
    assert bench.hover().state == ("holding", "ok")


def test_after_a_stall_it_does_not_take_the_vehicle_back_from_the_failsafe(bench):
    px4 = bench.cruise().px4
    px4.silent = True  # As when the socket's buffer has overflowed.
    for _ in range(100):
        px4.step(0.02)
    assert px4.mode == RETURN
    bench.now += 2
    bench.run(0.02)
    px4.silent = False
    assert bench.is_silent()
    assert (bench.state, px4.mode) == (("released", "clock_jump"), RETURN)


def test_a_clock_that_jumps_back_stops_the_flight(bench):
    bench.cruise().now -= 3
    assert_stops_within(bench, 1.3)
    assert bench.state == ("stopped", "clock_jump")


def test_a_reset_estimate_stops_the_vehicle_where_it_now_believes_it_is(bench):
    px4 = bench.cruise().px4
    px4.reset_estimate(north=20)
    assert_stops_within(bench, 1.3)
    assert bench.state == ("stopped", "estimate_reset")
    assert "20.00 m" in bench.message

    px4.reset_estimate(north=-20)  # Again, while stopped.
    assert_stops_within(bench, 0.01)


@pytest.mark.parametrize(("jump", "state"), [(0.0, ("holding", "ok")), (0.6, ("stopped", "estimate_reset"))])
def test_a_reset_in_the_climb_matters_only_if_the_position_jumps(bench, jump, state):
    bench.run(0.1)
    bench.ask(bench.bridge.take_off)
    bench.run_until(lambda: bench.px4.position[2] < -1.5)
    bench.px4.reset_estimate(north=jump)
    bench.run(10)
    assert bench.state == state


def test_past_the_tracking_bound_it_stops_until_asked_again(bench):
    px4 = bench.cruise().px4
    px4.stuck = True
    bench.run(0.26)
    assert bench.state == ("flying", "ok")
    bench.run(0.2)
    assert bench.state == ("stopped", "tracking_error")
    assert "max_tracking_error is 1 m" in bench.message
    px4.stuck = False
    bench.bridge.follow(bench.hop((3, 0, 0)), bench.now)
    assert_stops_within(bench, 0.01)
    assert bench.state == ("stopped", "tracking_error")

    assert bench.call(bench.bridge.take_off)[0]
    bench.bridge.follow(bench.hop((3, 0, 0)), bench.now)
    assert bench.state == ("flying", "ok")


def test_a_distant_trajectory_in_flight_stops_the_vehicle(bench):
    bench.cruise().bridge.follow(bench.hop((1, 0, 0), start=(0, 0, 9)), bench.now)
    assert_stops_within(bench, 1.3)
    assert bench.state == ("stopped", "tracking_error")


def test_with_only_the_heartbeat_as_in_px4_1_14_a_takeover_is_seen_within_a_second(bench):
    bench.cruise().px4.has_current_mode = False
    bench.px4.mode = POSITION
    bench.run(1.02)
    assert bench.state == ("released", "takeover")


def test_goals_are_inhibited_with_the_way_to_go_on_whenever_none_would_be_flown(bench):
    seen = {}

    def note(until):
        while bench.state[0] != until:
            seen[bench.state[0]] = bench.bridge.inhibition
            bench.run(0.02)

    bench.run(0.1)
    bench.ask(bench.bridge.take_off)
    note(until="holding")
    assert bench.bridge.inhibition == bench.cruise().bridge.inhibition == ""
    bench.px4.reset_estimate(north=2)
    bench.run(0.02)
    assert "(estimate_reset)" in bench.bridge.inhibition
    bench.px4.mode = POSITION
    note(until="released")
    assert "(takeover)" in bench.bridge.inhibition
    bench.ask(bench.bridge.land)
    note(until="standby")
    seen["standby"] = bench.bridge.inhibition
    assert seen.keys() == {"starting", "climbing", "stopped", "landing", "standby"}
    assert all("not in control" in text and "stitcher_px4/takeoff" in text for text in seen.values())
