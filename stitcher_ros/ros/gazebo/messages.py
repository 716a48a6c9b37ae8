"""Gazebo's clock, clouds and poses, as ROS messages."""

import array

from builtin_interfaces.msg import Time
from sensor_msgs.msg import PointCloud2, PointField

from stitcher_ros.sim.gazebo.link import Cloud


def stamp(seconds: float) -> Time:
    """A time on Gazebo's clock, to the nanosecond."""
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def cloud_message(cloud: Cloud, frame_id: str) -> PointCloud2:
    """The same bytes. Gazebo's datatype numbers are ROS's less one, and its clouds are never dense."""
    message = PointCloud2(height=cloud.height, width=cloud.width, is_bigendian=cloud.is_bigendian)
    message.header.stamp, message.header.frame_id = stamp(cloud.time), frame_id or cloud.frame
    message.fields = [
        PointField(name=name, offset=offset, datatype=datatype + 1, count=count)
        for name, offset, datatype, count in cloud.fields
    ]
    message.point_step, message.row_step = cloud.point_step, cloud.point_step * cloud.width
    message.data = array.array("B", cloud.data)
    return message
