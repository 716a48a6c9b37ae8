"""A trajectory read straight from its serialised message.

To unpack a long flight into Python objects would hold up the setpoints, and PX4 takes a second's
silence for a failure.
"""

from rclpy.serialization import deserialize_message
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.formats.flight_messages import trajectory_points
from stitcher_ros.ros.followers import reference_from_message
from stitcher_ros.values.reference import Reference, heading


def reference_from_bytes(data: bytes, frame_id: str) -> Reference:
    """The same as `reference_from_message`, and quick for messages laid out as the planner's are."""
    if (read := trajectory_points(data)) is None:
        return reference_from_message(deserialize_message(data, MultiDOFJointTrajectory), frame_id)
    if read.frame != frame_id:  # It is refused, so spare unpacking the points.
        return reference_from_message(MultiDOFJointTrajectory(header=Header(frame_id=read.frame)), frame_id)
    points = read.points
    return Reference(
        start_time=read.stamp,
        times=points["sec"] + points["nanosec"] * 1e-9,
        position=points["position"],
        velocity=points["velocity"],
        acceleration=points["acceleration"],
        yaw=heading(points["rotation"]),
    )
