"""PointCloud2 messages to and from (n, 3) arrays, and the data of clouds and images without a copy."""

import array
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Image, PointCloud2, PointField

from stitcher_ros.formats.point_cloud2 import cloud_columns, cloud_points
from stitcher_ros.formats.records import finite_points, gather
from stitcher_ros.ros import cdr

_SOURCE = "The cloud"
_FLOAT32_TOLERANCE = 1e-4  # Metres that publishing may move a point. It holds to 2 km from the origin.


def points_from_cloud(cloud: PointCloud2) -> np.ndarray:
    """The cloud's finite points in its own frame, as (n, 3) float64 with n > 0."""
    # `is_dense` is not to be trusted: Gazebo sets it on clouds that are full of inf.
    return finite_points(cloud_points(cloud), _SOURCE)


def is_empty(cloud: PointCloud2) -> bool:
    """Whether it has no points, and no data that a wrong width might hide."""
    return not cloud.height * cloud.width and not len(cloud.data)


def split_cloud(message: bytes) -> tuple[PointCloud2, memoryview]:
    """A serialised cloud without its data, and that data. Unpacking would copy it twice, holding the GIL."""
    return _split(message, PointCloud2, data_offset)


def split_image(message: bytes) -> tuple[Image, memoryview]:
    """The same for an image."""
    return _split(message, Image, _pixels_offset)


def _split(message: bytes, kind: type, find_data: Callable[[bytes], int]) -> tuple[Any, memoryview]:
    if not cdr.is_little_endian(message):
        whole = deserialize_message(message, kind)
        return whole, memoryview(whole.data)
    offset = find_data(message)
    head = deserialize_message(message[:offset] + bytes(8), kind)
    return head, memoryview(message)[offset + 4 :][: cdr.count_at(message, offset)]


def _pixels_offset(message: bytes) -> int:
    encoding = cdr.after_header(message) + 8  # After the height and the width.
    end = encoding + 4 + cdr.count_at(message, encoding) + 1  # After is_bigendian, which needs no padding.
    return end + -end % 4 + 4  # After the step.


def data_offset(message: bytes) -> int:
    """Where the length of the data stands, in a serialised cloud that is little-endian."""
    offset = cdr.after_header(message) + 8  # After the height and the width.
    fields, offset = cdr.count_at(message, offset), offset + 4
    for _ in range(fields):
        offset = cdr.after_string(message, offset) + 12  # After its offset, datatype and count.
    return offset + 12  # After is_bigendian, point_step and row_step.


def returns_from_cloud(cloud: PointCloud2, data: memoryview) -> np.ndarray:
    """Every point as (n, 3) float32, with NaN and infinity left in: in a scan they mean something."""
    shape = (cloud.height, cloud.width)
    returns = np.empty((*shape, 3), np.float32)
    if returns.size or len(data):
        x, y, z = columns = cloud_columns(cloud, len(data))
        if (
            all(column.dtype == returns.dtype for column in columns)
            and z.offset - 4 == y.offset == x.offset + 4
        ):
            # As nearly every driver has them. Moving twelve bytes at once takes one pass over the message.
            returns.view("V12")[..., 0] = np.ndarray(shape, "V12", data, x.offset, x.strides)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                returns[:] = gather(data, shape, columns).reshape(returns.shape)
    return returns.reshape(-1, 3)


def cloud_from_points(points: np.ndarray, frame_id: str, stamp: Time | None = None) -> PointCloud2:
    """A cloud of x, y, z: float32, which every viewer reads, or float64 where that would move a point."""
    points = np.asarray(points, float).reshape(-1, 3)
    datatype, values = PointField.FLOAT32, points.astype("<f4", order="C")
    with np.errstate(invalid="ignore"):  # inf - inf
        if (np.abs(values - points) > _FLOAT32_TOLERANCE).any():
            datatype, values = PointField.FLOAT64, np.ascontiguousarray(points, "<f8")

    cloud = PointCloud2(height=1, width=len(values), is_dense=bool(np.isfinite(values).all()))
    cloud.header.frame_id = frame_id
    cloud.header.stamp = stamp or Time()
    cloud.fields = [
        PointField(name=name, offset=axis * values.itemsize, datatype=datatype, count=1)
        for axis, name in enumerate("xyz")
    ]
    cloud.point_step, cloud.row_step = 3 * values.itemsize, values.nbytes
    # The message adopts an array.array as it is; anything else it checks byte by byte, in Python.
    data = array.array("B")
    data.frombytes(values.reshape(-1).view(np.uint8).data)
    cloud.data = data
    return cloud
