"""Trajectories and odometry, read straight from their serialised messages.

Python objects for each point or pose would take many times as long. Each function gives None for a message
that is laid out in some other way, or is damaged.
"""

import struct
from typing import NamedTuple

import numpy as np

_LITTLE_ENDIAN, _PREAMBLE_BYTES = (
    b"\x00\x01",
    4,
)  # CDR aligns each field to its size, counted from after these.
_COUNTS = ("transforms", "velocities", "accelerations")
# A MultiDOFJointTrajectoryPoint of one joint.
_POINT = np.dtype(
    [
        *(("transforms", "<u4"), ("position", "<f8", 3), ("rotation", "<f8", 4)),
        *(("velocities", "<u4"), ("velocity", "<f8", 3), ("angular_velocity", "<f8", 3)),
        *(("accelerations", "<u4"), ("acceleration", "<f8", 3), ("angular_acceleration", "<f8", 3)),
        *(("sec", "<i4"), ("nanosec", "<u4")),
    ],
    align=True,
)
_STAMP, _COUNT, _POSITION = struct.Struct("<iI"), struct.Struct("<I"), struct.Struct("<3d")


class TrajectoryPoints(NamedTuple):
    stamp: float
    frame: str
    points: np.ndarray  # Records, with the fields of `_POINT`.


def trajectory_points(data: bytes) -> TrajectoryPoints | None:
    """A MultiDOFJointTrajectory whose points each have one transform, velocity and acceleration."""
    try:
        stamp, frame, offset = _header(data)
        (joints,), offset = _COUNT.unpack_from(data, offset), offset + _COUNT.size
        for _ in range(joints):
            offset = _string(data, offset)[1]
        (count,), body = _COUNT.unpack_from(data, offset), data[offset + _COUNT.size :]
    except (struct.error, ValueError):
        return None
    if (
        offset + _COUNT.size - _PREAMBLE_BYTES
    ) % 8:  # Then the first point alone has no padding after its count.
        body = body[:4] + bytes(4) + body[4:]
    if count == 0 or len(body) < count * _POINT.itemsize:
        return None
    points = np.frombuffer(body, _POINT, count)
    ones = np.ones(count, "<u4").tobytes()
    is_plain = all(points[name].tobytes() == ones for name in _COUNTS)
    return TrajectoryPoints(stamp, frame, points) if is_plain else None


def odometry_position(data: bytes) -> tuple[float, str, tuple[float, ...]] | None:
    """An Odometry's stamp, frame and position."""
    try:
        stamp, frame, offset = _header(data)
        offset = _string(data, offset)[1]
        return stamp, frame, _POSITION.unpack_from(data, offset + (offset - _PREAMBLE_BYTES) % 8)
    except (struct.error, ValueError):
        return None


def _header(data: bytes) -> tuple[float, str, int]:
    """The stamp and the frame that begin a message, and the offset after them."""
    if not data.startswith(_LITTLE_ENDIAN):
        raise ValueError
    seconds, nanoseconds = _STAMP.unpack_from(data, _PREAMBLE_BYTES)
    return seconds + nanoseconds * 1e-9, *_string(data, _PREAMBLE_BYTES + _STAMP.size)


def _string(data: bytes, offset: int) -> tuple[str, int]:
    """A string, and where a field of four bytes would follow it."""
    end = offset + _COUNT.size + _COUNT.unpack_from(data, offset)[0]
    return data[offset + _COUNT.size : end - 1].decode(), end + -end % 4
