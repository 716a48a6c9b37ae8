"""PX4's origin, from a simulator's true pose."""

import numpy as np
import pytest

pytest_plugins = ["px4_bench"]

SPAWN = np.array([2.0, -1.0, 0.227])


@pytest.fixture
def bench(make_bench):
    bench = make_bench(origin_topic="stitcher_gazebo/odom")
    bench.px4.position[:2] = 0.1, -0.2  # Its estimate has wandered since it started.
    bench.run(0.1)
    return bench


def test_a_vehicle_spawned_off_the_origin_flies_in_the_simulators_frame(bench):
    bench.bridge.place(SPAWN)
    bench.hover()
    assert bench.estimate.position == pytest.approx([2, -1, 2.727], abs=0.02)
    bench.bridge.follow(bench.hop((3, 0, 0)), bench.now)
    bench.run(12)
    assert bench.px4.position == pytest.approx([0.1, 2.8, -2.5], abs=0.02)


def test_until_a_pose_comes_there_is_no_odometry_and_no_take_off(bench):
    bench.bridge.place(np.full(3, np.nan))
    bench.run(1)
    assert bench.estimate is None
    ((success, message),) = bench.ask(bench.bridge.take_off)
    assert not success
    assert "stitcher_gazebo/odom" in message


def test_an_old_pose_does_not_do_for_a_take_off(bench):
    bench.bridge.place(SPAWN)
    bench.run(3)
    assert not bench.call(bench.bridge.take_off)[0]


def test_the_origin_stands_still_in_flight_and_follows_again_on_the_ground(bench):
    bench.bridge.place(SPAWN)
    bench.hover().bridge.place(SPAWN + 5)
    bench.run(2)
    assert bench.estimate.position == pytest.approx([2, -1, 2.727], abs=0.02)
    bench.call(bench.bridge.land)
    bench.run(6)
    bench.bridge.place(SPAWN + 5)
    bench.run(0.1)
    assert bench.estimate.position == pytest.approx(SPAWN + 5)
