"""A simulator that runs slow or fast, is paused, or has no /clock."""

import numpy as np
import pytest

from stitcher_ros.px4.clock import Pace

pytest_plugins = ["px4_bench"]


@pytest.mark.parametrize("pace", [0.22, 0.6, 2.0])
def test_a_pace_that_cannot_be_flown_is_named_before_take_off(bench, pace):
    bench.px4.pace = pace
    bench.run(3)
    (warning,) = bench.bridge.warnings(None)
    assert warning.startswith(f"PX4's time runs at {pace:.2f} of the bridge's clock")
    assert "use_sim_time" in warning
    assert bench.call(bench.bridge.take_off) == (False, warning)
    assert bench.state == ("standby", "clock_pace")
    assert bench.px4.commands == []

    bench.px4.pace = 1.0
    bench.run(6)
    assert bench.bridge.warnings(None) == []
    assert bench.hover().state == ("holding", "ok")


def test_a_take_off_at_the_instant_of_connecting_is_refused_too(bench):
    bench.px4.pace = 0.22
    bench.run_until(lambda: bench.message == "PX4 is connected.")
    assert not bench.call(bench.bridge.take_off)[0]
    assert bench.state == ("standby", "clock_pace")


def test_a_pace_that_is_a_little_off_is_only_warned_of(bench):
    bench.px4.pace = 0.8
    bench.run(6)
    assert "runs at 0.80" in bench.bridge.warnings(None)[0]
    assert bench.hover().state == ("holding", "ok")


def test_a_simulator_that_slows_in_flight_is_named_with_the_tracking_error(bench):
    bench.hover().bridge.follow(bench.hop((16, 0, 0)), bench.now)
    bench.px4.pace = 0.3
    bench.run(6)
    assert bench.state == ("stopped", "tracking_error")
    assert "PX4's time runs at" in bench.message


@pytest.mark.parametrize("seed", range(5))
def test_a_late_link_a_backlog_a_pause_and_a_reboot_are_no_pace(seed):
    rng, pace = np.random.default_rng(seed), Pace()
    px4s = np.arange(0, 30, 0.02)
    ours = np.maximum.accumulate(px4s + rng.uniform(0, 0.25, len(px4s)))
    px4s[1:] += 40
    ours[500:] += 4
    px4s[1000:] -= 55
    for times in zip(ours, px4s, strict=True):
        pace.note(*times)
        assert not pace.complaint()


def test_a_pause_on_the_wall_clock_leaves_one_true_statement(bench):
    bench.cruise()
    for _ in range(2):
        bench.px4.silent = True
        bench.run(2)
        assert bench.message.startswith("Lost PX4's status")
        assert "paused" in bench.message
        assert "is back" not in bench.message
        bench.px4.silent = False
        bench.run(0.1)
        assert bench.message == "PX4 is back after a silence. The bridge is not in control."
        assert bench.state == ("released", "no_link")


def test_with_no_clock_the_clock_is_named_and_not_the_link(make_bench):
    bench = make_bench(now=0.0)
    for _ in range(5):
        bench.bridge.watch_clock()
    assert bench.state == ("standby", "no_clock")
    assert [news.message for news in bench.news] == [bench.message]
    assert "nothing has come on /clock" in bench.message
    for action in (bench.bridge.take_off, bench.bridge.land):
        assert bench.ask(action) == [(False, bench.message)]
    assert bench.hover().state == ("holding", "ok")


def test_a_flight_goes_on_after_a_pause_on_the_simulators_clock(bench):
    bench.cruise()
    for _ in range(3):
        assert bench.state == ("flying", "ok")
        bench.bridge.watch_clock()
    assert bench.state == ("flying", "no_clock")
    assert "/clock stands still" in bench.message
    bench.run(0.02)
    assert (bench.state, bench.message) == (("flying", "ok"), "Following a trajectory.")


def stamp_errors(bench, seconds):
    """How much later each estimate is stamped than it truly held."""
    errors = []
    for _ in range(round(seconds / 0.02)):
        before = bench.estimate
        bench.run(0.02)
        if bench.estimate is not before:
            errors.append(
                bench.bridge.stamp(bench.estimate) - bench.now + bench.px4.time - bench.estimate.time
            )
    return np.array(errors)


# Where the delay varies, the telemetry queues up and the questions do not. Half of that difference stays.
@pytest.mark.parametrize(
    ("least", "most", "tolerance"), [(0, 0, 0.011), (0.1, 0.1, 0.011), (0.02, 0.15, 0.04)]
)
def test_an_estimate_is_stamped_when_it_held_whatever_the_links_delay(bench, least, most, tolerance):
    rng = np.random.default_rng(0)
    bench.px4.delay = lambda: rng.uniform(least, most)
    bench.run(3)
    errors = stamp_errors(bench, 5)
    assert len(errors) > 50 and abs(errors).max() < tolerance


@pytest.mark.parametrize("step", [-2.0, 0.7], ids=["a reboot or a pause", "a leap"])
def test_stamps_are_right_again_soon_after_px4s_clock_steps(bench, step):
    bench.run(3)
    bench.px4.time += step
    bench.px4.heartbeat_at += step
    bench.run(0.3)
    assert abs(stamp_errors(bench, 1)).max() < 0.011


def test_on_a_clock_that_is_shared_an_estimate_keeps_its_own_time(make_bench):
    bench = make_bench(now=50.0)
    bench.px4.time = 49.97
    bench.run(1)
    assert bench.bridge.stamp(bench.estimate) == bench.estimate.time == pytest.approx(50.97)
