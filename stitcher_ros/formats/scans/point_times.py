"""When each point of a PointCloud2 was measured, under each driver's name, unit and origin for that."""

from itertools import product
from typing import Any

import numpy as np

from stitcher_ros.formats.point_cloud2 import cloud_columns
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

MAX_OFFSET = 0.5  # Seconds between a point and its cloud's stamp.

_SECONDS, _NANOSECONDS = 1.0, 1e-9
_LEAST_NANOSECONDS = 1000  # A sweep of fewer is in some other unit.
_TYPES = {5: "i4", 6: "u4", 7: "f4", 8: "f8"}  # By PointField's numbers. Smaller ones cannot hold a sweep.
# Whether floats in a field are more likely to be on the clock than from the stamp. Near time 0, both fit.
_IS_ABSOLUTE = {"t": False, "time": False, "offset_time": False, "time_stamp": True, "timestamp": True}


def has_point_times(message: Any) -> bool:
    """Whether a message is a cloud with a field of times."""
    return any(field.name.lower() in _IS_ABSOLUTE for field in getattr(message, "fields", ()))


def point_times(cloud: Any, data: Any, stamp: float, valid: Array) -> Array | None:
    """Seconds (n,) from the stamp to each point, or None for a cloud of one instant.

    Only the points that are `valid` (n,) count, since drivers leave the others' times unset. Those get a time
    within the sweep. Raises PlanningError for times that cannot be set against the stamp.
    """
    fields = (field for field in cloud.fields if field.name.lower() in _IS_ABSOLUTE)
    if (field := next(fields, None)) is None or not valid.any():
        return None
    values = _values(cloud, data, field)
    counted = values[valid]
    first, last = float(counted.min()), float(counted.max())
    if first == last:
        return None
    origins = (stamp, 0.0) if _IS_ABSOLUTE[field.name.lower()] else (0.0, stamp)
    readings = product((_SECONDS, _NANOSECONDS) if last - first > _LEAST_NANOSECONDS else [_SECONDS], origins)
    for unit, origin in readings if values.dtype.kind == "f" else [(_NANOSECONDS, 0.0)]:
        if abs(first * unit - origin) <= MAX_OFFSET and abs(last * unit - origin) <= MAX_OFFSET:
            return np.where(valid, values, counted[0]).astype(float) * unit - origin
    raise invalid_input(
        f"Its field {field.name} runs from {first:.12g} to {last:.12g}, which as seconds or nanoseconds is "
        f"not within {MAX_OFFSET:g} s of 0 or of its stamp, {stamp:.3f}. Give the points the stamp's clock."
    )


def _values(cloud: Any, data: Any, field: Any) -> Array:
    kind = _TYPES.get(field.datatype)
    if kind is None or field.count > 1 or field.offset + int(kind[1]) > cloud.point_step:
        raise invalid_input(f"Its field {field.name} is not one number of four or eight bytes in each point.")
    dtype, strides = (">" if cloud.is_bigendian else "<") + kind, cloud_columns(cloud, len(data))[0].strides
    return np.ndarray((cloud.height, cloud.width), dtype, data, field.offset, strides).ravel()
