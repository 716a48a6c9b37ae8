"""Resets of the estimate that a flight rides through, and those that stop it."""

import math

import pytest

pytest_plugins = ["px4_bench"]


def test_a_flight_that_first_climbs_past_the_compass_realignment_arrives(make_bench):
    bench = make_bench(takeoff_height=1.0).hover()
    bench.bridge.follow(bench.hop((8, 0, 2)), bench.now)
    bench.run_until(lambda: bench.px4.position[2] < -1.5)
    bench.px4.reset_estimate(yaw=math.radians(6))
    bench.run(10)
    assert bench.state == ("holding", "ok")
    assert bench.px4.position == pytest.approx([0, 8, -3], abs=0.02)


def test_the_way_flown_between_two_estimates_is_no_jump(bench):
    px4 = bench.cruise().px4
    px4.silent = True
    bench.run(0.2)  # 0.6 m.
    px4.reset_estimate()
    px4.silent = False
    bench.run(0.1)
    assert bench.state == ("flying", "ok")


@pytest.mark.parametrize(
    ("reset", "words"),
    [
        ({"north": 0.25}, None),
        ({"north": 0.35}, "moved by 0.3"),
        ({"yaw": math.radians(-12)}, None),
        ({"yaw": math.radians(-40)}, "turned by 40°"),
        ({"climb": 0.3}, None),
        ({"climb": 1.0}, "velocity changed by 0.9"),
    ],
)
def test_only_a_reset_that_changes_much_stops_a_flight(bench, reset, words):
    bench.cruise().px4.reset_estimate(**reset)
    bench.run(0.04)
    assert bench.state == (("stopped", "estimate_reset") if words else ("flying", "ok"))
    assert (words or "") in bench.message


def test_small_resets_add_up_until_control_is_taken_anew(bench):
    px4 = bench.hover().px4

    def state_after(north):
        px4.reset_estimate(north)
        bench.run(2)
        return bench.state[0]

    assert [state_after(north) for north in (0.2, -0.2, 0.2, 0.2)] == ["holding"] * 3 + ["stopped"]
    assert "0.40 m in all" in bench.message
    assert bench.call(bench.bridge.take_off)[0]
    assert state_after(0.2) == "holding"
