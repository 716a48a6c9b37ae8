"""The quick reader, against ROS's own serialiser and the ordinary reader."""

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Quaternion, Transform, Twist, Vector3
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from stitcher_ros.ros import unpack
from stitcher_ros.ros.followers import reference_from_message
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.values.errors import PlanningError


def random_message(frame_id="map", names=("base_link",), count=5, joints=1):
    random = np.random.default_rng(0)

    def vector():
        return Vector3(**dict(zip("xyz", random.normal(size=3), strict=True)))

    def transform():
        turn = Rotation.from_rotvec(random.normal(size=3)).as_quat()
        return Transform(translation=vector(), rotation=Quaternion(**dict(zip("xyzw", turn, strict=True))))

    message = MultiDOFJointTrajectory(joint_names=list(names))
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame_id, 100, 250_000
    message.points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[transform() for _ in range(joints)],
            velocities=[Twist(linear=vector(), angular=vector()) for _ in range(joints)],
            accelerations=[Twist(linear=vector(), angular=vector()) for _ in range(joints)],
            time_from_start=Duration(sec=index, nanosec=int(random.integers(5e8))),
        )
        for index in range(count)
    ]
    return message


def assert_read_alike(message):
    frame_id = message.header.frame_id
    quick = reference_from_bytes(serialize_message(message), frame_id)
    ordinary = reference_from_message(message, frame_id)
    for now in np.linspace(99, 106, 15):
        assert np.hstack(quick.at(now)) == pytest.approx(np.hstack(ordinary.at(now)))


@pytest.mark.parametrize("frame_id", ["map", "odom", "uav1/map"])
@pytest.mark.parametrize("names", [(), ("base_link",)])
@pytest.mark.parametrize("count", [1, 5])
def test_every_alignment_is_read_without_unpacking_the_points(monkeypatch, frame_id, names, count):
    monkeypatch.delattr(unpack, "reference_from_message")
    assert_read_alike(random_message(frame_id, names, count))


def test_several_joints_are_left_to_the_ordinary_reader():
    assert_read_alike(random_message(names=("base_link", "gimbal"), joints=2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"frame_id": "odom"}, "frame 'odom'"),
        ({"count": 0}, "no points"),
        ({"joints": 0}, "needs a transform"),
    ],
)
def test_a_bad_trajectory_is_refused_by_name(options, words):
    with pytest.raises(PlanningError, match=words):
        reference_from_bytes(serialize_message(random_message(**options)), "map")


def test_a_value_that_is_not_finite_is_refused():
    message = random_message()
    message.points[3].transforms[0].rotation.w = float("nan")
    with pytest.raises(PlanningError, match="not finite"):
        reference_from_bytes(serialize_message(message), "map")
