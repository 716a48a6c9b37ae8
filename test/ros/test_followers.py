import math

import pytest
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Quaternion, Transform, Twist, Vector3
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from stitcher_ros import PlanningError
from stitcher_ros.ros.followers import odometry_message, reference_from_message


def cruise(yaw=2.0):
    """Two seconds along x at 3 m/s, pitched and rolled."""
    x, y, z, w = Rotation.from_euler("ZYX", [yaw, 0.7, -0.6]).as_quat()
    message = MultiDOFJointTrajectory()
    message.header.frame_id, message.header.stamp = "map", Time(sec=100, nanosec=500_000_000)
    message.points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[
                Transform(translation=Vector3(x=3.0 * second), rotation=Quaternion(x=x, y=y, z=z, w=w))
            ],
            velocities=[Twist(linear=Vector3(x=3.0))],
            accelerations=[Twist()],
            time_from_start=Duration(sec=second),
        )
        for second in range(3)
    ]
    return message


@pytest.mark.parametrize("yaw", [-3.0, -1.0, 0.0, 2.0])
def test_a_message_is_timed_from_its_stamp_and_keeps_its_yaw_when_tilted(yaw):
    setpoint = reference_from_message(cruise(yaw), "map").at(101.0)
    assert setpoint.position == pytest.approx([1.5, 0, 0])
    assert setpoint.velocity == pytest.approx([3, 0, 0])
    assert setpoint.yaw == pytest.approx(yaw)


def test_another_frame_is_refused_by_name():
    with pytest.raises(PlanningError, match=r"'map'.*'odom'"):
        reference_from_message(cruise(), "odom")


def test_a_point_without_a_velocity_is_refused():
    message = cruise()
    message.points[1].velocities = []
    with pytest.raises(PlanningError, match="needs a transform, a velocity"):
        reference_from_message(message, "map")


def test_a_message_without_points_is_refused():
    message = cruise()
    message.points = []
    with pytest.raises(PlanningError, match="no points"):
        reference_from_message(message, "map")


def test_odometry_gives_its_twist_in_the_body_frame():
    facing_north = (0, 0, math.sqrt(0.5), math.sqrt(0.5))
    message = odometry_message(Time(sec=7), "map", (1, 2, 3), (4, 5, 6), facing_north, (0.1, 0.2, 0.3))
    position, twist = message.pose.pose.position, message.twist.twist
    assert (message.header.frame_id, message.child_frame_id) == ("map", "base_link")
    assert (position.x, position.y, position.z) == (1, 2, 3)
    assert (twist.linear.x, twist.linear.y, twist.linear.z) == pytest.approx((5, -4, 6))
    assert (twist.angular.x, twist.angular.y, twist.angular.z) == (0.1, 0.2, 0.3)
