"""Firmware that has no ODOMETRY stream."""

import math

import numpy as np
import pytest
from px4_autopilot import mav
from scipy.spatial.transform import Rotation

from stitcher_ros.px4.local_position import LocalPositionEstimates

pytest_plugins = ["px4_bench"]


@pytest.fixture
def small_board(bench):
    bench.px4.has_odometry, bench.px4.yaw = False, math.pi / 2  # East, since it would turn in no time.
    bench.run(1.5)
    return bench


def test_it_flies_on_the_local_position_and_the_attitude(small_board):
    small_board.cruise().run(8)
    assert small_board.state == ("holding", "ok")
    assert small_board.estimate.position == pytest.approx([16, 0, 2.5], abs=0.05)
    assert small_board.estimate.attitude[2] == pytest.approx(0, abs=1e-6)  # It faces east.


@pytest.mark.parametrize("jump", [{"north": 0.5}, {"yaw": 0.5}, {"climb": 1.0}])
def test_a_reset_still_stops_the_flight_though_nothing_counts_it(small_board, jump):
    small_board.cruise().px4.reset_estimate(**jump)
    small_board.run(0.1)
    assert small_board.state == ("stopped", "estimate_reset")


def test_with_odometry_the_other_streams_are_not_asked_for(bench):
    bench.run(7)
    assert mav.MAVLINK_MSG_ID_ODOMETRY in bench.px4.streams
    assert mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED not in bench.px4.streams


def test_the_attitude_is_carried_to_the_positions_time_unless_it_is_old():
    estimates = LocalPositionEstimates()

    def position(milliseconds):
        return estimates.take_position(mav.MAVLink_local_position_ned_message(milliseconds, 1, 2, 3, 0, 0, 0))

    assert position(990) is None
    estimates.take_attitude(mav.MAVLink_attitude_quaternion_message(1000, 1, 0, 0, 0, 0, 0, 2.0))
    assert Rotation.from_quat(np.roll(position(1050).attitude, -1)).as_rotvec() == pytest.approx([0, 0, 0.1])
    assert position(1100).resets == 0  # A steady turn is no jump.
    assert position(1500) is None
    estimates.take_attitude(mav.MAVLink_attitude_quaternion_message(1500, math.nan, 0, 0, 0, 0, 0, 0))
    assert position(1500) is None
