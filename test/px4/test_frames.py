import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher_ros.px4.frames import MapFrame, ned_estimate
from stitcher_ros.values.reference import Setpoint, heading

HALF = math.sqrt(0.5)


def estimate(position=(0, 0, 0), velocity=(0, 0, 0), attitude=(1, 0, 0, 0), rate=(0, 0, 0), in_body=False):
    return ned_estimate(position, velocity, attitude, rate, 0, velocity_in_body=in_body)


@pytest.mark.parametrize(
    ("wxyz", "nose"),
    [
        ((1, 0, 0, 0), (0, 1)),
        ((HALF, 0, 0, HALF), (1, 0)),
        ((0, 0, 0, 1), (0, -1)),
        ((HALF, 0, 0, -HALF), (-1, 0)),
    ],
    ids=["north", "east", "south", "west"],
)
def test_a_level_vehicle_that_flies_forward_points_and_moves_the_same_way(wxyz, nose):
    seen = MapFrame().from_px4(estimate(velocity=(2, 0, 0), attitude=wxyz, in_body=True))
    forward, _, up = Rotation.from_quat(seen.attitude).as_matrix().T
    assert forward == pytest.approx([*nose, 0])
    assert up == pytest.approx([0, 0, 1])
    assert seen.velocity == pytest.approx(2 * forward)


def test_north_east_down_becomes_east_north_up():
    seen = MapFrame().from_px4(estimate((1, 2, -3), (4, 5, 6), rate=(0.1, 0.2, 0.3)))
    assert seen.position == pytest.approx([2, 1, 3])
    assert seen.velocity == pytest.approx([5, 4, -6])
    assert seen.body_rate == pytest.approx([0.1, -0.2, -0.3])


def test_pitching_up_raises_the_nose_and_rolling_right_raises_the_left_side():
    c, s = math.cos(0.15), math.sin(0.15)
    pitched, rolled = (
        MapFrame().from_px4(estimate(attitude=q)).attitude for q in ((c, 0, s, 0), (c, s, 0, 0))
    )
    assert Rotation.from_quat(pitched).apply([1, 0, 0]) == pytest.approx([0, math.cos(0.3), math.sin(0.3)])
    assert Rotation.from_quat(rolled).apply([0, 1, 0]) == pytest.approx([-math.cos(0.3), 0, math.sin(0.3)])


def test_a_vehicle_that_obeys_a_setpoint_is_seen_at_it_in_any_map():
    random = np.random.default_rng(0)
    for _ in range(50):
        frame = MapFrame(random.uniform(-100, 100, 3), random.uniform(-7, 7))
        wanted = Setpoint(*random.uniform(-9, 9, (4, 3)), yaw=random.uniform(-20, 20), yaw_rate=0.5)
        sent = frame.to_px4(wanted)
        turn = (math.cos(sent.yaw / 2), 0, 0, math.sin(sent.yaw / 2))
        seen = frame.from_px4(estimate(sent.position, sent.velocity, turn, (0, 0, sent.yaw_rate)))
        assert abs(sent.yaw) <= math.pi
        assert seen.position == pytest.approx(wanted.position)
        assert seen.velocity == pytest.approx(wanted.velocity)
        assert seen.body_rate[2] == pytest.approx(0.5)
        assert math.remainder(heading(seen.attitude) - wanted.yaw, math.tau) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "part", [{"position": (math.nan, 0, 0)}, {"attitude": (math.nan, 0, 0, 0)}, {"attitude": (0, 0, 0, 0)}]
)
def test_odometry_with_an_unknown_part_is_no_estimate(part):
    assert estimate(**part) is None
