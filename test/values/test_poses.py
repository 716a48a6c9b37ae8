import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from stitcher_ros.values.poses import interpolate_poses, pose_gaps, rotation_matrices


def test_poses_between_others_are_scipys_whatever_the_quaternions_sign_and_length():
    random = np.random.default_rng(0)
    stamps, places = 1.7e9 + random.uniform(0.01, 0.2, 30).cumsum(), random.normal(size=(30, 3))
    turns = random.normal(size=(30, 4))
    turns[11] = -2 * turns[10]
    times = np.concatenate([random.uniform(stamps[0] - 1, stamps[-1] + 1, 500), stamps])
    poses = interpolate_poses(np.column_stack([stamps, places, turns]), times)
    expected = Slerp(stamps, Rotation.from_quat(turns))(times.clip(stamps[0], stamps[-1]))
    assert rotation_matrices(poses[:, 4:]) == pytest.approx(expected.as_matrix(), abs=1e-7)
    assert pytest.approx(np.array([np.interp(times, stamps, axis) for axis in places.T])) == poses[:, 1:4].T


def test_one_pose_holds_at_all_times():
    poses = interpolate_poses(np.array([[5.0, 1, 2, 3, 0, 0, 0, 1]]), [0, 5, np.inf])
    assert poses[:, 1:].tolist() == [[1, 2, 3, 0, 0, 0, 1]] * 3


def test_a_gap_is_none_at_a_stamp_and_endless_outside():
    gaps = pose_gaps(np.array([1.0, 1.5, 3.5]), [0.9, 0.9995, 1.2, 1.5, 2.0, 3.5005, 3.6], tolerance=1e-3)
    assert gaps.tolist() == [np.inf, 0, 0.5, 0, 2, 0, np.inf]
