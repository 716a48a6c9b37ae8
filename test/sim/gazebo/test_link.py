import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher_ros.sim.gazebo.link import Motion, Pose


def thrown(time):
    return Pose(time, np.array([3 * time, 0, -5 * time**2]), Rotation.from_euler("y", 2 * time).as_quat())


def test_a_velocity_does_not_lag_however_unevenly_poses_come():
    motion = Motion()
    for time in (1.0, 1.016, 1.016, 1.05):
        state = motion.add(thrown(time))
    assert state.velocity == pytest.approx((3, 0, -10.5))
    assert state.body_rate == pytest.approx((0, 2, 0))


def test_a_reset_is_no_leap_in_velocity():
    motion = Motion()
    for time in (5.0, 5.02, 0.02):
        state = motion.add(thrown(time))
    assert not state.velocity.any()
