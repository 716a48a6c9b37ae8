"""Trajectories and paths as serialised messages, laid out with NumPy.

Building a trajectory from Python message objects takes many times longer than planning it. In
CDR, after the first, every point of a sequence falls the same way, so it is one NumPy record.
"""

import math

import numpy as np

from stitcher_ros.ros.cdr import NANOSECONDS, Writer, nanoseconds, string_bytes
from stitcher_ros.ros.sampling import POSITION, ROTATION, TIME, sample_points
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

JOINT_NAME = "base_link"
MAX_PATH_POSES = 5_000

_ROUNDING = 1e-6  # Of a period: no sample is added for this little.


def sample_times(duration: float, period: float) -> Array:
    """Even times from 0 to the duration, at most a period apart."""
    steps = math.ceil(duration / period - _ROUNDING)
    return np.arange(steps + 1) / max(steps, 1) * duration


def trajectory_bytes(trajectory: Trajectory, period: float, stamp: float, frame_id: str) -> bytes:
    """A trajectory_msgs/MultiDOFJointTrajectory of a whole flight that starts at `stamp` seconds."""
    times = sample_times(trajectory.duration, period)
    points = sample_points(trajectory, times if len(times) > 1 else np.full(1, math.inf))
    points.view("<i4")[:, 2 * TIME :] = _stamps(times)
    return _joint_trajectory(points, stamp, frame_id)


def setpoint_bytes(trajectory: Trajectory, elapsed: float, stamp: float, frame_id: str) -> bytes:
    """The same message with one point, `elapsed` seconds into a flight. Its rotation is the yaw alone."""
    return _joint_trajectory(sample_points(trajectory, np.array([elapsed]), level=True), stamp, frame_id)


def path_bytes(trajectory: Trajectory, period: float, stamp: float, frame_id: str) -> bytes:
    """A nav_msgs/Path of a flight, with each pose stamped for when it is flown."""
    times = sample_times(trajectory.duration, max(period, trajectory.duration / (MAX_PATH_POSES - 1)))
    name = np.frombuffer(string_bytes(frame_id), np.uint8)
    writer = Writer()
    writer.header(stamp, frame_id)
    writer.records(
        [
            _stamps(times, nanoseconds(stamp)),
            np.broadcast_to(name, (len(times), len(name))),
            sample_points(trajectory, times)[:, POSITION : ROTATION + 4],
        ]
    )
    return writer.message()


def _joint_trajectory(points: Array, stamp: float, frame_id: str) -> bytes:
    writer = Writer()
    writer.header(stamp, frame_id)
    writer.numbers("I", 1)
    writer.string(JOINT_NAME)
    writer.slots(points)
    return writer.message()


def _stamps(times: Array, since: int = 0) -> Array:
    """Seconds after a count of nanoseconds, as (n, 2): whole seconds, and nanoseconds."""
    counts = since + np.rint(times * NANOSECONDS).astype(np.int64)
    return np.stack(np.divmod(counts, NANOSECONDS), axis=1).astype("<i4")
