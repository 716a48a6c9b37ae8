"""Our own layout of messages, read back by ROS's deserialiser."""

import numpy as np
import pytest
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros import Trajectory
from stitcher_ros.ros import wire
from stitcher_ros.values.spline import Spline

STAMP = 1_700_000_000.75
FRAMES = ["", *("abcdefghi"[:length] for length in range(1, 10)), "wörld"]  # Every alignment.


@pytest.fixture(scope="module", params=[(5, 2), (6, 3)], ids=["plain", "smoothed for rotors"])
def flight(request):
    random = np.random.default_rng(0)
    durations = np.array([0.7, 0.64])
    path, yaw = (degree + 1 for degree in request.param)
    return Trajectory(
        Spline(durations, random.normal(size=(2, path, 3))),
        Spline(durations, random.normal(size=(2, yaw, 1))),
    )


def rows(items, fields="xyz"):
    return np.array([[getattr(item, field) for field in fields] for item in items])


def seconds(stamps):
    return rows(stamps, ("sec", "nanosec")) @ [1, 1e-9]


@pytest.mark.parametrize("frame", FRAMES)
def test_a_trajectory_reads_back_as_its_samples(flight, frame):
    message = deserialize_message(wire.trajectory_bytes(flight, 0.1, STAMP, frame), MultiDOFJointTrajectory)
    assert (message.header.frame_id, message.joint_names) == (frame, ["base_link"])
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (1_700_000_000, 750_000_000)
    times = seconds(point.time_from_start for point in message.points)
    assert times == pytest.approx(np.linspace(0, 1.34, 15))

    states = flight.sample(np.append(np.linspace(0, 1.34, 15)[:-1], 2.0))
    (poses,), (twists,), (accelerations,) = (
        zip(*(getattr(point, field) for point in message.points), strict=True)
        for field in ("transforms", "velocities", "accelerations")
    )
    assert rows(pose.translation for pose in poses) == pytest.approx(states.position)
    assert rows((pose.rotation for pose in poses), "xyzw") == pytest.approx(states.attitude)
    assert rows(twist.linear for twist in twists) == pytest.approx(states.velocity)
    in_world = Rotation.from_quat(states.attitude).apply(states.body_rate)
    assert rows(twist.angular for twist in twists) == pytest.approx(in_world)
    assert rows(twist.linear for twist in accelerations) == pytest.approx(states.acceleration)


@pytest.mark.parametrize("frame", FRAMES)
def test_a_path_reads_back_as_its_samples(flight, frame):
    message = deserialize_message(wire.path_bytes(flight, 0.1, STAMP, frame), Path)
    times = np.linspace(0, 1.34, 15)
    assert {pose.header.frame_id for pose in message.poses} == {message.header.frame_id} == {frame}
    assert seconds(pose.header.stamp for pose in message.poses) - STAMP == pytest.approx(times, abs=1e-6)
    states = flight.sample(times)
    assert rows(pose.pose.position for pose in message.poses) == pytest.approx(states.position)
    assert rows((pose.pose.orientation for pose in message.poses), "xyzw") == pytest.approx(states.attitude)


def test_a_setpoint_is_one_point_that_turns_about_z_alone(flight):
    state = flight.sample(0.3)
    (point,) = deserialize_message(
        wire.setpoint_bytes(flight, 0.3, STAMP, "map"), MultiDOFJointTrajectory
    ).points
    turn = Rotation.from_quat(rows([point.transforms[0].rotation], "xyzw")[0])
    assert turn.as_rotvec() == pytest.approx([0, 0, state.yaw[0]])
    assert rows([point.velocities[0].angular])[0] == pytest.approx([0, 0, state.yaw_rate[0]])
    assert rows([point.accelerations[0].linear]) == pytest.approx(state.acceleration)


@pytest.mark.parametrize(("duration", "count"), [(0.0, 1), (1e-12, 1), (0.001, 2), (0.1, 2), (0.11, 3)])
def test_a_short_flight_has_few_points_at_distinct_times(duration, count):
    data = wire.trajectory_bytes(Trajectory.hover((1, 2, 3), 0, duration), 0.1, 0.0, "map")
    points = deserialize_message(data, MultiDOFJointTrajectory).points
    assert len(set(seconds(point.time_from_start for point in points))) == len(points) == count


def test_the_path_of_a_long_flight_is_thinned():
    data = wire.path_bytes(Trajectory.hover((1, 2, 3), 0, 5000.0), 0.02, 0.0, "map")
    assert len(deserialize_message(data, Path).poses) == wire.MAX_PATH_POSES
