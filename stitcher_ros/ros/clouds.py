"""PointCloud2 messages to and from (n, 3) arrays."""

import array
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import PointCloud2, PointField

from stitcher_ros.formats.records import Column, find_xyz, finite_points, gather
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_SOURCE = "The cloud"
_FLOAT32_TOLERANCE = 1e-4  # Metres that publishing may move a point. It holds to 2 km from the origin.
_TYPES = {
    PointField.INT8: "i1",
    PointField.UINT8: "u1",
    PointField.INT16: "i2",
    PointField.UINT16: "u2",
    PointField.INT32: "i4",
    PointField.UINT32: "u4",
    PointField.FLOAT32: "f4",
    PointField.FLOAT64: "f8",
}


def points_from_cloud(cloud: PointCloud2) -> np.ndarray:
    """The cloud's finite points in its own frame, as (n, 3) float64 with n > 0."""
    check_point_count(cloud.height * cloud.width, _SOURCE)
    if not cloud.height * cloud.width:
        raise invalid_input(f"{_SOURCE} is empty: its width is {cloud.width} and its height {cloud.height}.")
    fields = [cloud.fields[i] for i in find_xyz([field.name for field in cloud.fields], _SOURCE)]
    types = _coordinate_types(fields, cloud)
    strides = (_row_step(cloud), cloud.point_step)
    columns = [Column(dtype, field.offset, strides) for dtype, field in zip(types, fields, strict=True)]
    # `is_dense` is not to be trusted: Gazebo sets it on clouds that are full of inf.
    return finite_points(gather(cloud.data, (cloud.height, cloud.width), columns), _SOURCE)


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


def _coordinate_types(fields: Sequence[PointField], cloud: PointCloud2) -> list[np.dtype]:
    """The types of x, y and z, once each is known to have bytes of its own inside a point."""
    types, taken = [], set[int]()
    for field in fields:
        # Some drivers leave `count` at 0 for a single value.
        if field.datatype not in _TYPES or field.count > 1:
            raise invalid_input(
                f"{_SOURCE}'s field {field.name} has datatype {field.datatype} and count {field.count}, "
                "which is not one number."
            )
        dtype = np.dtype((">" if cloud.is_bigendian else "<") + _TYPES[field.datatype])
        span = range(field.offset, field.offset + dtype.itemsize)
        if span.stop > cloud.point_step or taken.intersection(span):
            raise invalid_input(
                f"{_SOURCE}'s field {field.name} takes bytes {span.start} to {span.stop - 1}, which overlap "
                f"another coordinate or lie past its point_step of {cloud.point_step}."
            )
        types.append(dtype)
        taken.update(span)
    return types


def _row_step(cloud: PointCloud2) -> int:
    """Bytes from one row to the next. Drivers get `row_step` wrong, so it must agree with the data."""
    length, packed = len(cloud.data), cloud.width * cloud.point_step
    if length == cloud.height * packed:
        return packed
    up_to_last_row = (cloud.height - 1) * cloud.row_step
    if cloud.row_step > packed and length - up_to_last_row in (cloud.row_step, packed):
        return cloud.row_step
    # Spare bytes could be padding anywhere, or points that the width leaves out. A guess could lose a wall.
    raise invalid_input(
        f"{_SOURCE} {'is truncated' if length < cloud.height * packed else 'is malformed'}: it has "
        f"{length:,} bytes of data, but {cloud.height:,} rows of {cloud.width:,} points of "
        f"{cloud.point_step} bytes take {cloud.height * packed:,}, and its row_step is {cloud.row_step:,}."
    )
