from contextlib import suppress

import numpy as np
import pytest
from live_world import CAMERA, LEVEL, LIDAR, Boxes

from stitcher_ros import LiveMap, PlanningError
from stitcher_ros.values.errors import invalid_input

POINTS, NANS = Boxes(((4, -9, -9), (5, 9, 9))).scan(CAMERA, (0, 0, 0)), np.full((9, 3), np.nan)


@pytest.fixture
def world():
    return LiveMap(bounds=((-1, -1, -1), (5, 1, 1)))


def give(world, source, time, points=POINTS, sensor=CAMERA):
    with suppress(PlanningError):
        world.add_scan(sensor, points, (0, 0, 0), LEVEL, time, source=source)


def test_two_sensors_of_one_make_keep_their_own_order_and_period(world):
    for time in (1.0, 1.2):
        give(world, "front", time)
        give(world, "rear", time - 0.15)
    assert world.feed.refusal is None and world.feed.interval == pytest.approx(0.2)
    assert world.feed.stamp(1.3) == 1.2 and world.feed.warnings(1.3, 0.5) == []


def test_one_bad_sensor_is_a_warning_and_two_are_a_fault(world):
    give(world, "front", 1.0)
    give(world, "rear", 1.0, NANS)
    (warning,) = world.feed.warnings(1.1, 0.5)
    assert world.feed.fault(1.1, 0.5) is None and "'rear' is not used" in warning and "NaN" in warning
    assert "NaN" in world.feed.fault(2.0, 0.5).message  # The good one has stopped.
    world.feed.refuse(invalid_input("No pose."), "front")
    assert world.feed.fault(1.1, 0.5).message == "No pose."
    give(world, "rear", 1.2)
    assert world.feed.fault(1.2, 0.5) is None and "'front'" in world.feed.warnings(1.2, 0.5)[0]


def test_a_sensor_that_has_stopped_is_named_and_its_view_is_dropped(world):
    give(world, "lidar", 1.0, sensor=LIDAR)
    give(world, "camera", 1.0)
    assert set(world.feed.views) == {LIDAR, CAMERA}
    give(world, "camera", 4.0)
    assert set(world.feed.views) == {CAMERA} and "'lidar'" in world.feed.warnings(4.0, 0.5)[0]


@pytest.mark.parametrize("scans_before", [0, 1])
def test_a_refusal_with_no_name_stands_until_the_next_good_scan(world, scans_before):
    for _ in range(scans_before):
        give(world, "", 1.0)
    world.feed.refuse(invalid_input("No pose."))
    assert world.feed.fault(1.0, 0.5).message == "No pose."
    give(world, "", 1.1)
    assert world.feed.fault(1.1, 0.5) is None and world.feed.warnings(1.1, 0.5) == []
