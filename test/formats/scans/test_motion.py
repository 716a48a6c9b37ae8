import numpy as np
import pytest
from driver_samples import LIDARS, lidar_cloud, off_the_walls, sweep
from scipy.spatial.transform import Rotation

from stitcher_ros import PlanningError
from stitcher_ros.formats.scans.motion import correct_motion, drop_turned_out, world_returns
from stitcher_ros.formats.scans.point_times import point_times
from stitcher_ros.ros.runtime import seconds


def swerving(began):
    """At 5 m/s, yawing at 2 rad/s and rolling at 1."""

    def pose_at(times):
        elapsed = (times - began)[:, None]
        turns = Rotation.from_rotvec(elapsed * (1, 0, 2) + (0, 0, 1))
        return elapsed * (4, 3, 0) + (0, 0, 2), turns

    return pose_at


def corrected(cloud, points, pose_at, min_range=0.0):
    stamp, valid = seconds(cloud.header.stamp), world_returns(points, min_range)
    offsets = point_times(cloud, cloud.data, stamp, valid)
    knots = np.linspace(offsets.min(), offsets.max(), 5)
    positions, attitudes = pose_at(stamp + knots)
    return correct_motion(points, offsets, np.column_stack([knots, positions, attitudes.as_quat()]), valid)


@pytest.mark.parametrize("driver", LIDARS)
@pytest.mark.parametrize("began", [0.3, 1.7e9])
def test_each_drivers_sweep_lies_on_the_walls_once_it_is_corrected(driver, began):
    points, times = sweep(swerving(began), began, step_deg=3)
    fixed, pose = corrected(lidar_cloud(driver, points, times), points, swerving(began))
    attitude = Rotation.from_quat(pose[4:])
    assert off_the_walls(attitude.apply(points) + pose[1:4]).max() > 0.3
    assert off_the_walls(attitude.apply(fixed) + pose[1:4]).max() < 0.01


def test_the_airframe_and_missing_returns_stay_as_they_are_whatever_their_times():
    points, times = sweep(swerving(50.0), 50.0, step_deg=10)
    points[:4] = [(0.2, 0.1, 0), (0, 0, 0), (np.nan,) * 3, (np.inf,) * 3]
    cloud = lidar_cloud("hesai", points, times)
    np.ndarray(4, "<f8", cloud.data, 18, 26)[:] = 0.0
    fixed, _ = corrected(cloud, points, swerving(50.0), min_range=0.3)
    assert fixed[:2] == pytest.approx(points[:2]) and not np.isfinite(fixed[2:4]).any()


def test_only_points_that_the_correction_turns_out_of_the_view_are_dropped():
    measured = np.array([(1.0, 0, 0.2), (1, 0, 0.2), (1, 0, 0.9), (1, 0.9, 0), (-1, 0, 0)])
    fixed = np.array([(1.0, 0, 0.25), (1, 0, 0.3), (1, 0, 0.9), (1, 1.1, 0), (-1, 0, 0)])
    drop_turned_out(measured, fixed, (-45, 45), (-15, 15))
    assert np.isnan(fixed[:, 0]).tolist() == [False, True, False, True, False]


def test_times_that_are_all_one_are_none_and_those_on_another_clock_are_named():
    points, times = sweep(swerving(50.0), 50.0, step_deg=10)
    valid, instant = world_returns(points), lidar_cloud("ouster", points, np.full_like(times, 50.0))
    assert point_times(instant, instant.data, 50.0, valid) is None
    cloud = lidar_cloud("hesai", points, times)
    with pytest.raises(PlanningError, match=r"timestamp runs from 50 to 50\.09.* stamp, 87\.000"):
        point_times(cloud, cloud.data, 87.0, valid)
    cloud.fields[-1].offset = 20
    with pytest.raises(PlanningError, match="not one number"):
        point_times(cloud, cloud.data, 50.0, valid)
