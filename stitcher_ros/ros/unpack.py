"""A trajectory read straight from its serialised message.

To unpack a long flight into Python objects would hold up the setpoints, and PX4 takes a second's
silence for a failure. In CDR each point of a single joint is one NumPy record.
"""

import numpy as np
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros import cdr
from stitcher_ros.ros.followers import reference_from_message
from stitcher_ros.ros.runtime import seconds
from stitcher_ros.values.reference import Reference, heading

_COUNTS = ("transforms", "velocities", "accelerations")
_POINT = np.dtype(
    [
        *(("transforms", "<u4"), ("position", "<f8", 3), ("rotation", "<f8", 4)),
        *(("velocities", "<u4"), ("velocity", "<f8", 3), ("angular_velocity", "<f8", 3)),
        *(("accelerations", "<u4"), ("acceleration", "<f8", 3), ("angular_acceleration", "<f8", 3)),
        *(("sec", "<i4"), ("nanosec", "<u4")),
    ],
    align=True,
)


def reference_from_bytes(data: bytes, frame_id: str) -> Reference:
    """The same as `reference_from_message`, and quick for messages laid out as the planner's are."""
    if cdr.is_little_endian(data):
        count_at = _points_offset(data)
        head = deserialize_message(data[:count_at] + bytes(4), MultiDOFJointTrajectory)
        if head.header.frame_id != frame_id:
            return reference_from_message(head, frame_id)  # It is refused, so spare unpacking the points.
        if (points := _points(data, count_at)) is not None:
            return Reference(
                start_time=seconds(head.header.stamp),
                times=points["sec"] + points["nanosec"] * 1e-9,
                position=points["position"],
                velocity=points["velocity"],
                acceleration=points["acceleration"],
                yaw=heading(points["rotation"]),
            )
    return reference_from_message(deserialize_message(data, MultiDOFJointTrajectory), frame_id)


def _points_offset(data: bytes) -> int:
    """Where the count of points stands: after the stamp, the frame and the joints' names."""
    offset = cdr.after_header(data)
    joints, offset = cdr.count_at(data, offset), offset + 4
    for _ in range(joints):
        offset = cdr.after_string(data, offset)
    return offset


def _points(data: bytes, count_at: int) -> np.ndarray | None:
    """The points as records, if there are some and each has one transform, velocity and acceleration."""
    count, body = cdr.count_at(data, count_at), data[count_at + 4 :]
    if (count_at + 4 - len(cdr.PREAMBLE)) % 8:  # Then the first point alone has no padding after its count.
        body = body[:4] + bytes(4) + body[4:]
    if count == 0 or len(body) < count * _POINT.itemsize:
        return None
    points = np.frombuffer(body, _POINT, count)
    return points if all((points[name] == 1).all() for name in _COUNTS) else None
