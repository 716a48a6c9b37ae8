"""Take-off, flight and landing, against the scripted autopilot."""

import math

import numpy as np
import pytest
from px4_autopilot import ARM, LAND, NAV_LAND, OFFBOARD, POSITION, SAFETY_BUTTON, SET_MODE

from stitcher_ros.px4.frames import MapFrame

pytest_plugins = ["px4_bench"]

SAFETY_IS_ON = [(SAFETY_BUTTON, 3, 0xFFFFFFFF, 20)]


def test_nothing_is_sent_until_take_off_is_called(bench):
    bench.run(1)
    bench.bridge.follow(bench.hop((0, 0, 3)), bench.now)
    bench.run(10)
    assert bench.px4.setpoints == bench.px4.commands == []
    assert bench.state == ("standby", "trajectory_ignored")


def test_it_takes_off_flies_holds_and_lands(bench):
    px4 = bench.px4
    px4.position[:2], px4.yaw, px4.spool_time = (3, -4), 1.0, 5.0
    bench.hover()
    assert [command.command for command in px4.commands] == [SET_MODE, ARM]
    assert px4.position == pytest.approx([3, -4, -2.5], abs=0.02)
    assert px4.yaw == pytest.approx(1.0)

    bench.bridge.follow(bench.hop((6, 2, 1)), bench.now)
    assert bench.state == ("flying", "ok")
    bench.run(20)
    assert bench.state == ("holding", "ok")
    assert px4.mode == OFFBOARD
    assert px4.position == pytest.approx([5, 2, -3.5], abs=0.02)

    assert bench.call(bench.bridge.land) == (True, "PX4 is landing.")
    assert math.isnan(px4.commands[-1].param5)  # A latitude of 0 would be a place.
    bench.run(6)
    assert bench.state == ("standby", "ok")
    assert px4.position == pytest.approx([5, 2, 0], abs=0.06)
    assert bench.is_silent()
    assert bench.hover().state == ("holding", "ok")


@pytest.mark.parametrize(
    ("way", "yaw", "north_east", "compass_deg"),
    [
        ((1, 0), 0, (0, 1), 90),
        ((0, 1), math.pi / 2, (1, 0), 0),
        ((-1, 0), math.pi, (0, -1), -90),
        ((0, -1), -math.pi / 2, (-1, 0), 180),
    ],
    ids=["east", "north", "west", "south"],
)
def test_px4_is_sent_the_right_way_in_each_heading(bench, way, yaw, north_east, compass_deg):
    bench.hover().bridge.follow(bench.hop((8 * way[0], 8 * way[1], 0), yaw=yaw), bench.now)
    bench.run(2.02)
    sent, north_east = bench.px4.setpoints[-1], np.array(north_east)
    # A quarter of the way along the cubic 8 (3u² − 2u³), where u = t / 8.
    assert [sent.x, sent.y, sent.z] == pytest.approx([*1.25 * north_east, -2.5], abs=0.01)
    assert [sent.vx, sent.vy] == pytest.approx(1.125 * north_east, abs=0.01)
    assert [sent.afx, sent.afy] == pytest.approx(0.375 * north_east, abs=0.01)
    assert sent.type_mask == 0
    assert math.remainder(sent.yaw - math.radians(compass_deg), math.tau) == pytest.approx(0, abs=1e-6)


def test_the_map_may_have_its_own_origin_and_heading(make_bench):
    bench = make_bench(frame=MapFrame((500_000, 5_200_000, 400), math.pi / 2)).hover()
    assert bench.estimate.position == pytest.approx([500_000, 5_200_000, 402.5], abs=0.02)
    bench.bridge.follow(bench.hop((0, 4.25, 0)), bench.now)  # The map's y is east.
    bench.run(15)
    assert bench.px4.position == pytest.approx([0, 4.25, -2.5], abs=0.02)


def test_drag_is_fed_forward_along_the_horizontal_velocity(make_bench):
    bench = make_bench(drag=0.5).hover()
    bench.bridge.follow(bench.hop((8, 0, 8)), bench.now)
    bench.run(4.02)  # Halfway, where the trajectory does not accelerate.
    sent = bench.px4.setpoints[-1]
    assert [sent.afx, sent.afy, sent.afz] == pytest.approx([0, 0.75, 0], abs=1e-3)


def test_a_refusal_to_arm_gives_px4s_reason_and_is_not_retried(bench):
    bench.px4.failed_checks = SAFETY_IS_ON
    bench.run(0.1)
    success, message = bench.call(bench.bridge.take_off)
    assert not success
    assert "refused to arm (temporarily rejected)" in message
    assert "safety button" in message
    assert bench.state == ("standby", "refused")
    bench.px4.failed_checks = []
    assert bench.is_silent(10)
    assert (bench.px4.armed, bench.px4.mode) == (False, LAND)


@pytest.mark.parametrize(
    ("command", "answer", "words"),
    [
        (SET_MODE, None, "did not answer 3 requests to enter Offboard mode"),
        (SET_MODE, 0, "agreed to enter Offboard mode, but did not"),
        (ARM, None, "did not answer 3 requests to arm"),
    ],
)
def test_a_command_with_no_effect_times_out(bench, command, answer, words):
    bench.px4.answers[command] = answer
    bench.run(0.1)
    success, message = bench.call(bench.bridge.take_off)
    assert (success, bench.state) == (False, ("standby", "timeout"))
    assert words in message
    assert bench.is_silent()
    assert not bench.px4.armed


def test_a_lost_command_is_sent_again(bench):
    bench.px4.answers[ARM] = None
    bench.run(0.1)
    replies = bench.ask(bench.bridge.take_off)
    bench.run_until(lambda: any(command.command == ARM for command in bench.px4.commands))
    bench.px4.answers.clear()
    bench.run_until(lambda: replies)
    assert bench.state == ("holding", "ok")


def test_a_vehicle_that_cannot_lift_off_is_shut_down(bench):
    bench.px4.stuck = True
    bench.run(0.1)
    assert not bench.call(bench.bridge.take_off)[0]
    assert "climbed only 0.0 m" in bench.message
    assert bench.is_silent()
    assert not bench.px4.armed


def test_requests_fail_at_once_with_no_autopilot(bench):
    bench.px4.silent = True
    bench.run(1)
    for action in (bench.bridge.take_off, bench.bridge.land):
        ((success, message),) = bench.ask(action)
        assert not success
        assert f"127.0.0.1:{bench.port}" in message


@pytest.mark.parametrize("delay", [0.5, 1.08, 1.5, 2.5, 5.0])
def test_land_cancels_a_take_off_at_any_world(bench, delay):
    bench.run(0.1)
    replies = bench.ask(bench.bridge.take_off)
    bench.run(delay)
    assert bench.call(bench.bridge.land)[0]
    assert replies == [(False, "Cancelled by ~/land.")]
    bench.run(8)
    assert bench.px4.landed
    assert not bench.px4.armed
    assert bench.is_silent()


def test_land_in_mid_flight_comes_to_rest_first(bench):
    bench.cruise()
    assert bench.call(bench.bridge.land)[0]
    assert bench.px4.mode == LAND
    assert np.linalg.norm(bench.px4.velocity[:2]) < 0.01
    assert abs(bench.px4.velocity[2]) < 0.2


def test_a_refused_landing_leaves_the_vehicle_hovering(bench):
    bench.hover().px4.answers[NAV_LAND] = 2
    success, message = bench.call(bench.bridge.land)
    assert not success
    assert "refused to land (denied)" in message
    bench.run(5)
    assert (bench.state, bench.px4.mode) == (("stopped", "refused"), OFFBOARD)


def test_take_off_in_the_air_takes_control_where_the_vehicle_is(bench):
    px4 = bench.px4
    px4.armed, px4.mode, px4.position = True, POSITION, np.array([7.0, 8.0, -9.0])
    bench.hover()
    assert [command.command for command in px4.commands] == [SET_MODE]
    assert (px4.mode, bench.state) == (OFFBOARD, ("holding", "ok"))
    assert px4.position == pytest.approx([7, 8, -9], abs=0.01)


@pytest.mark.parametrize(
    ("delay", "start", "words"),
    [
        (-6, (0, 0, 2.5), "before the vehicle was ready"),
        (2, (0, 0, 2.5), "future"),
        (0, (5, 0, 2.5), "5.00 m"),
    ],
)
def test_an_old_early_or_distant_trajectory_is_ignored(bench, delay, start, words):
    trajectory = bench.hover().hop((0.5, 0, 0), start=start)
    trajectory.start_time += delay
    trajectory.end_time += delay
    bench.bridge.follow(trajectory, bench.now)
    bench.run(5)
    assert bench.state == ("holding", "trajectory_ignored")
    assert words in bench.message
    assert bench.px4.position == pytest.approx([0, 0, -2.5], abs=0.01)


def test_a_replan_is_no_news_unless_it_follows_a_complaint(bench):
    bench.hover().bridge.take_updates()
    for complaint in ("", "", "It is malformed.", ""):
        if complaint:
            bench.bridge.ignore(complaint)
        else:
            bench.bridge.follow(bench.hop((1, 0, 0)), bench.now)
    assert [news.code.value for news in bench.bridge.take_updates()] == ["ok", "trajectory_ignored", "ok"]


def test_auto_takeoff_waits_for_px4_and_happens_once(make_bench):
    bench = make_bench(auto_takeoff=True)
    bench.px4.failed_checks = SAFETY_IS_ON
    bench.run(12)
    assert not bench.px4.armed
    bench.px4.failed_checks = []
    bench.run_until(lambda: bench.state == ("holding", "ok"))
    bench.px4.mode = LAND
    bench.run_until(lambda: not bench.px4.armed)
    assert bench.is_silent(20)


def test_auto_takeoff_leaves_an_armed_vehicle_alone(make_bench):
    bench = make_bench(auto_takeoff=True)
    bench.px4.armed, bench.px4.mode = True, POSITION
    bench.run(10)
    assert bench.px4.setpoints == bench.px4.commands == []
