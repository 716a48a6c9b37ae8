"""Where the coordinates lie in a PointCloud2, whether rclpy made the message or a bag's reader did."""

from typing import Any

import numpy as np

from stitcher_ros.formats.records import Column, find_xyz, gather
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))  # By PointField's numbers.


def cloud_points(cloud: Any, source: str = "The cloud") -> np.ndarray:
    """Every point, as (n, 3) float64, with NaN and infinity left in."""
    check_point_count(cloud.height * cloud.width, source)
    if not cloud.height * cloud.width and not len(cloud.data):
        return np.empty((0, 3))
    return gather(cloud.data, (cloud.height, cloud.width), cloud_columns(cloud, len(cloud.data), source))


def cloud_columns(cloud: Any, length: int, source: str = "The cloud") -> list[Column]:
    """x, y and z in `length` bytes of data, once each is known to have bytes of its own inside a point."""
    fields = [cloud.fields[i] for i in find_xyz([field.name for field in cloud.fields], source)]
    types, taken = [], set[int]()
    for field in fields:
        # Some drivers leave `count` at 0 for a single value.
        if field.datatype not in _TYPES or field.count > 1:
            raise invalid_input(
                f"{source}'s field {field.name} has datatype {field.datatype} and count {field.count}, "
                "which is not one number."
            )
        dtype = np.dtype((">" if cloud.is_bigendian else "<") + _TYPES[field.datatype])
        span = range(field.offset, field.offset + dtype.itemsize)
        if span.stop > cloud.point_step or taken.intersection(span):
            raise invalid_input(
                f"{source}'s field {field.name} takes bytes {span.start} to {span.stop - 1}, which overlap "
                f"another coordinate or lie past its point_step of {cloud.point_step}."
            )
        types.append(dtype)
        taken.update(span)
    strides = (_row_step(cloud, length, source), cloud.point_step)
    return [Column(dtype, field.offset, strides) for dtype, field in zip(types, fields, strict=True)]


def _row_step(cloud: Any, length: int, source: str) -> int:
    """Bytes from one row to the next. Drivers get `row_step` wrong, so it must agree with the data."""
    packed = cloud.width * cloud.point_step
    if length == cloud.height * packed:
        return int(packed)
    up_to_last_row = (cloud.height - 1) * cloud.row_step
    if cloud.row_step > packed > 0 and length - up_to_last_row in (cloud.row_step, packed):
        return int(cloud.row_step)
    # Spare bytes could be padding anywhere, or points that the width leaves out. A guess could lose a wall.
    raise invalid_input(
        f"{source} {'is truncated' if length < cloud.height * packed else 'is malformed'}: it has "
        f"{length:,} bytes of data, but {cloud.height:,} rows of {cloud.width:,} points of "
        f"{cloud.point_step} bytes take {cloud.height * packed:,}, and its row_step is {cloud.row_step:,}."
    )
