"""What every trajectory follower reads and writes: a trajectory and a status in, odometry out."""

from collections.abc import Callable, Iterable

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, Quaternion, Vector3
from nav_msgs.msg import Odometry
from numpy.typing import ArrayLike
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.runtime import LATCHED, seconds
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Reference, heading
from stitcher_ros.values.state import Array

TRAJECTORY_TOPIC = "stitcher/trajectory"
STATUS_TOPIC = "stitcher/status"
BODY_FRAME = "base_link"


def on_landed(node: Node, touch_down: Callable[[], None]) -> None:
    """Call `touch_down` each time that the planner's state becomes `landed`, just over the ground."""
    was_landed = False

    def on_status(status: DiagnosticStatus) -> None:
        nonlocal was_landed
        landed = any((pair.key, pair.value) == ("state", "landed") for pair in status.values)
        if landed and not was_landed:
            touch_down()
        was_landed = landed

    node.create_subscription(DiagnosticStatus, STATUS_TOPIC, on_status, LATCHED)


def reference_from_message(message: MultiDOFJointTrajectory, frame_id: str) -> Reference:
    """The flight in a message. Raises PlanningError if it is malformed, or not in the frame `frame_id`."""
    if message.header.frame_id != frame_id:
        raise invalid_input(
            f"The trajectory is in the frame '{message.header.frame_id}', and this node flies in "
            f"'{frame_id}'. Give it and the planner the same frame_id."
        )
    points = message.points
    if not points:
        raise invalid_input("The trajectory has no points.")
    if not all(point.transforms and point.velocities and point.accelerations for point in points):
        raise invalid_input("Every point of a trajectory needs a transform, a velocity and an acceleration.")
    return Reference(
        start_time=seconds(message.header.stamp),
        times=[seconds(point.time_from_start) for point in points],
        position=_rows(point.transforms[0].translation for point in points),
        velocity=_rows(point.velocities[0].linear for point in points),
        acceleration=_rows(point.accelerations[0].linear for point in points),
        yaw=_yaws(point.transforms[0].rotation for point in points),
    )


def odometry_message(
    stamp: Time,
    frame_id: str,
    position: ArrayLike,
    velocity: ArrayLike,
    attitude: ArrayLike,
    body_rate: ArrayLike,
    child_frame_id: str = BODY_FRAME,
) -> Odometry:
    """Odometry from a world-frame position and velocity, an xyzw attitude and a body-frame rate."""
    message = Odometry(child_frame_id=child_frame_id)
    message.header.stamp, message.header.frame_id = stamp, frame_id
    message.pose.pose.position = Point(**named_components(position))
    message.pose.pose.orientation = Quaternion(**named_components(attitude))
    # Odometry gives its twist in the child frame.
    body_velocity = Rotation.from_quat(attitude).as_matrix().T @ np.asarray(velocity, float)
    message.twist.twist.linear = Vector3(**named_components(body_velocity))
    message.twist.twist.angular = Vector3(**named_components(body_rate))
    return message


def named_components(values: ArrayLike) -> dict[str, float]:
    """The arguments x, y, z and perhaps w of a message."""
    return dict(zip("xyzw", np.asarray(values, float).tolist(), strict=False))


def _rows(vectors: Iterable[Vector3]) -> Array:
    return np.array([(vector.x, vector.y, vector.z) for vector in vectors])


def _yaws(rotations: Iterable[Quaternion]) -> Array:
    return heading(np.array([(turn.x, turn.y, turn.z, turn.w) for turn in rotations]))
