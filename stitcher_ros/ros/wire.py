"""Trajectories and paths as serialised messages, laid out with NumPy.

Building a trajectory from Python message objects takes many times longer than planning it. The
wire format is CDR: fields in order, each aligned to its own size, counted from after a four-byte
preamble. After the first, every point of a sequence falls the same way, so it is one NumPy record.
"""

import math
import struct
from collections.abc import Sequence

import numpy as np

from stitcher_ros.ros.frames import rotate
from stitcher_ros.values.state import Array, States
from stitcher_ros.values.trajectory import Trajectory

JOINT_NAME = "base_link"
MAX_PATH_POSES = 5_000

_PREAMBLE = b"\x00\x01\x00\x00"  # Plain CDR, little-endian.
_NANOSECONDS = 1_000_000_000
_ROUNDING = 1e-6  # Of a period: no sample is added for this little.


def sample_times(duration: float, period: float) -> Array:
    """Even times from 0 to the duration, at most a period apart."""
    return np.linspace(0.0, duration, math.ceil(duration / period - _ROUNDING) + 1)


def trajectory_bytes(trajectory: Trajectory, period: float, stamp: float, frame_id: str) -> bytes:
    """A trajectory_msgs/MultiDOFJointTrajectory of a whole flight that starts at `stamp` seconds."""
    times = sample_times(trajectory.duration, period)
    states = trajectory.sample(np.append(times[:-1], math.inf))  # The last point is at rest.
    attitude = states.attitude
    return _joint_trajectory(states, attitude, rotate(attitude, states.body_rate), times, stamp, frame_id)


def setpoint_bytes(state: States, stamp: float, frame_id: str) -> bytes:
    """The same message with one point, whose rotation is the yaw alone."""
    half, rate = state.yaw[0] / 2, state.yaw_rate[0]
    rotation, turn = np.array([[0.0, 0.0, math.sin(half), math.cos(half)]]), np.array([[0.0, 0.0, rate]])
    return _joint_trajectory(state, rotation, turn, np.zeros(1), stamp, frame_id)


def path_bytes(trajectory: Trajectory, period: float, stamp: float, frame_id: str) -> bytes:
    """A nav_msgs/Path of a flight, with each pose stamped for when it is flown."""
    times = sample_times(trajectory.duration, max(period, trajectory.duration / (MAX_PATH_POSES - 1)))
    states = trajectory.sample(times)
    name = np.frombuffer(_string(frame_id), np.uint8)
    poses = [
        _split(_stamp_nanoseconds(stamp) + _nanoseconds(times)),
        np.broadcast_to(name, (len(times), len(name))),
        np.hstack([states.position, states.attitude]),
    ]
    return _with_sequence(_header(stamp, frame_id), poses)


def _joint_trajectory(
    states: States, rotation: Array, angular: Array, times: Array, stamp: float, frame_id: str
) -> bytes:
    one = np.ones((len(times), 1), "<u4")  # The length of each point's list of joints.
    points = [
        one,
        np.hstack([states.position, rotation]),
        one,
        np.hstack([states.velocity, angular]),
        one,
        np.hstack([states.acceleration, np.zeros_like(angular)]),
        _split(_nanoseconds(times)),
    ]
    joints = _aligned(_header(stamp, frame_id)) + struct.pack("<I", 1) + _string(JOINT_NAME)
    return _with_sequence(joints, points)


def _with_sequence(head: bytes, fields: Sequence[Array]) -> bytes:
    """A message that ends in a sequence. Each field is an (n, k) array of k numbers for each element."""
    head = _aligned(head) + struct.pack("<I", len(fields[0]))
    first = _records([field[:1] for field in fields], len(head))
    rest = _records([field[1:] for field in fields], len(head) + len(first)) if len(fields[0]) > 1 else b""
    return b"".join((_PREAMBLE, head, first, rest))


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
