"""Trajectories and paths as serialised messages, laid out with NumPy.

Building a trajectory from Python message objects takes many times longer than planning it. In
CDR, after the first, every point of a sequence falls the same way, so it is one NumPy record.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np

from stitcher_ros.ros.cdr import PREAMBLE
from stitcher_ros.ros.sampling import POSITION, ROTATION, TIME, sample_points
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

JOINT_NAME = "base_link"
MAX_PATH_POSES = 5_000

_NANOSECONDS = 1_000_000_000
_ROUNDING = 1e-6  # Of a period: no sample is added for this little.


def sample_times(duration: float, period: float) -> Array:
    """Even times from 0 to the duration, at most a period apart."""
    steps = math.ceil(duration / period - _ROUNDING)
    return np.arange(steps + 1) / max(steps, 1) * duration


def trajectory_bytes(trajectory: Trajectory, period: float, stamp: float, frame_id: str) -> bytes:
    """A trajectory_msgs/MultiDOFJointTrajectory of a whole flight that starts at `stamp` seconds."""
    times = sample_times(trajectory.duration, period)
    points = sample_points(trajectory, times if len(times) > 1 else np.full(1, math.inf))
    stamps = points.view("<i4")
    stamps[:, 2 * TIME], stamps[:, 2 * TIME + 1] = np.divmod(_nanoseconds(times), _NANOSECONDS)
    return _joint_trajectory(points, stamp, frame_id)


def setpoint_bytes(trajectory: Trajectory, elapsed: float, stamp: float, frame_id: str) -> bytes:
    """The same message with one point, `elapsed` seconds into a flight. Its rotation is the yaw alone."""
    return _joint_trajectory(sample_points(trajectory, np.array([elapsed]), level=True), stamp, frame_id)


def path_bytes(trajectory: Trajectory, period: float, stamp: float, frame_id: str) -> bytes:
    """A nav_msgs/Path of a flight, with each pose stamped for when it is flown."""
    times = sample_times(trajectory.duration, max(period, trajectory.duration / (MAX_PATH_POSES - 1)))
    name = np.frombuffer(_string(frame_id), np.uint8)
    poses = [
        _split(_stamp_nanoseconds(stamp) + _nanoseconds(times)),
        np.broadcast_to(name, (len(times), len(name))),
        sample_points(trajectory, times)[:, POSITION : ROTATION + 4],
    ]
    return _with_sequence(_header(stamp, frame_id), poses)


def _joint_trajectory(points: Array, stamp: float, frame_id: str) -> bytes:
    joints = _aligned(_header(stamp, frame_id)) + struct.pack("<I", 1) + _string(JOINT_NAME)
    head, body = _aligned(joints) + struct.pack("<I", len(points)), points.tobytes()
    if len(head) % 8:  # Then the first point alone has no padding after its first length.
        return b"".join((PREAMBLE, head, body[:4], memoryview(body)[8:]))
    return b"".join((PREAMBLE, head, body))


def _with_sequence(head: bytes, fields: Sequence[Array]) -> bytes:
    """A message that ends in a sequence. Each field is an (n, k) array of k numbers for each element."""
    head = _aligned(head) + struct.pack("<I", len(fields[0]))
    first = _records([field[:1] for field in fields], len(head))
    rest = _records([field[1:] for field in fields], len(head) + len(first)) if len(fields[0]) > 1 else b""
    return b"".join((PREAMBLE, head, first, rest))


def _records(fields: Sequence[Array], start: int) -> bytes:
    """Elements that all align as does one that begins at the byte `start`."""
    offsets, end = [], start
    for field in fields:
        end += -end % field.itemsize
        offsets.append(end - start)
        end += field.itemsize * field.shape[1]
    records = np.zeros((len(fields[0]), end - start), np.uint8)
    for offset, field in zip(offsets, fields, strict=True):
        octets = np.ascontiguousarray(field, field.dtype.newbyteorder("<")).view(np.uint8)
        records[:, offset : offset + octets.shape[1]] = octets
    return records.tobytes()


def _header(stamp: float, frame_id: str) -> bytes:
    return struct.pack("<iI", *divmod(_stamp_nanoseconds(stamp), _NANOSECONDS)) + _string(frame_id)


def _string(text: str) -> bytes:
    octets = text.encode() + b"\0"
    return struct.pack("<I", len(octets)) + octets


def _aligned(octets: bytes) -> bytes:
    """Padded for a four-byte field to follow."""
    return octets + bytes(-len(octets) % 4)


def _stamp_nanoseconds(stamp: float) -> int:
    """In two parts, because a float cannot count the nanoseconds since 1970."""
    return int(stamp) * _NANOSECONDS + round(stamp % 1 * _NANOSECONDS)


def _nanoseconds(times: Array) -> Array:
    return np.rint(times * _NANOSECONDS).astype(np.int64)


def _split(nanoseconds: Array) -> Array:
    """Times as (n, 2): whole seconds, and nanoseconds."""
    return np.stack(np.divmod(nanoseconds, _NANOSECONDS), axis=1).astype("<i4")
