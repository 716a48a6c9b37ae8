"""Ctrl-C, on vehicles that can and cannot enter Hold mode."""

import numpy as np
import pytest
from px4_autopilot import ERROR, HOLD, LAND, NO_LOCAL_POSITION, OFFBOARD, POSITION, SET_MODE

pytest_plugins = ["px4_bench"]


@pytest.mark.parametrize("has_current_mode", [True, False], ids=["1.16", "1.14"])
@pytest.mark.parametrize(
    ("has_global_position", "has_remote_control", "mode", "code", "words"),
    [
        (True, True, HOLD, "ok", "PX4 is in Hold mode."),
        (False, True, POSITION, "refused", "refused to enter Hold mode, and is in Position mode."),
        (False, False, LAND, "refused", "Hold mode or enter Position mode, and is in Land mode."),
    ],
)
def test_the_vehicle_is_left_in_the_best_mode_that_px4_will_enter(
    bench, has_current_mode, has_global_position, has_remote_control, mode, code, words
):
    px4 = bench.cruise().px4
    px4.has_global_position, px4.has_remote_control = has_global_position, has_remote_control
    px4.has_current_mode = has_current_mode
    place = px4.position.copy()
    bench.close()
    assert (px4.mode, px4.failsafe) == (mode, False)
    assert bench.state == ("released", code)
    assert words in bench.message
    assert np.linalg.norm((px4.position - place)[:2]) < 1  # It was not flown on while PX4 refused.


def test_a_hold_that_goes_unanswered_is_not_followed_by_a_landing(bench):
    px4 = bench.cruise().px4
    px4.silent, began = True, px4.time
    bench.close()
    assert px4.mode == HOLD
    assert bench.state == ("released", "timeout")
    assert px4.time - began < 4  # `ros2 launch` waits 5 s.


def test_a_lost_request_is_sent_again(bench):
    px4 = bench.cruise().px4
    px4.answers[SET_MODE], asked = None, len(px4.commands)

    def lose_the_first(seconds):
        px4.step(seconds)
        if len(px4.commands) > asked:
            px4.answers.clear()

    bench.bridge.close(lose_the_first)
    assert (px4.mode, px4.failsafe) == (HOLD, False)


def test_a_pilot_who_takes_over_meanwhile_keeps_the_vehicle(bench):
    px4 = bench.cruise().px4
    px4.has_global_position, began, asked = False, px4.time, len(px4.commands)

    def take_over(seconds):
        if px4.time > began + 0.2 and px4.mode == OFFBOARD:
            px4.mode = POSITION
        px4.step(seconds)

    bench.bridge.close(take_over)
    assert (px4.mode, len(px4.commands)) == (POSITION, asked + 1)


def test_a_takeover_that_the_bridge_has_yet_to_read_is_respected(bench):
    px4 = bench.cruise().px4
    px4.mode, asked = POSITION, len(px4.commands)
    px4.step(0.02)
    bench.close()
    px4.step(0.02)
    assert (px4.mode, len(px4.commands)) == (POSITION, asked)


def test_a_vehicle_that_has_armed_and_not_lifted_off_stays_down(bench):
    bench.run(0.1)
    bench.ask(bench.bridge.take_off)
    bench.run_until(lambda: bench.state[0] == "climbing")
    bench.close()
    assert bench.px4.landed
    assert not bench.px4.armed


def test_the_lack_of_a_global_position_is_warned_of_before_take_off(bench):
    px4 = bench.px4
    px4.has_global_position = False
    bench.run(1.2)
    (warning,) = bench.bridge.warnings(None)
    assert "no global position" in warning
    assert "5 (Hold) would land" in warning

    px4.failed_checks = [(NO_LOCAL_POSITION, ERROR, 0xFFFFFFFF, 17)]  # An estimator that is still starting.
    px4.report_checks()
    bench.run(0.1)
    assert bench.bridge.warnings(None) == []

    px4.failed_checks, px4.has_global_position = [], True
    px4.report_checks()
    bench.run(0.1)
    assert bench.bridge.warnings(None) == []
