"""Where a sensor was during a scan: by tf2, or else by the odometry and the sensor's mounting."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from numpy.typing import ArrayLike
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from stitcher_ros.formats.scans.conventions import MAX_POSE_GAP, OUSTER_FRAME
from stitcher_ros.parameters.sensor import SensorGroup
from stitcher_ros.ros.frames import Frames, Placement, UnknownFrameError, is_fixed
from stitcher_ros.values.poses import (
    ATTITUDE,
    POSITION,
    TIME,
    interpolate_poses,
    pose_gaps,
    rotation_matrices,
)
from stitcher_ros.values.state import Array

_SAME_TIME = 1e-3  # Seconds.
_KEPT_POSES = 2_000


class OdometryTrack:
    """The recent poses of the odometry's child frame in the world, and the frames that it names."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Placement]] = deque(maxlen=_KEPT_POSES)  # Newest first.
        self.frame = self.child_frame = ""

    @property
    def latest_time(self) -> float:
        return self._poses[0][0] if self._poses else -math.inf

    def observe(self, body: Placement, time: float, frame: str, child_frame: str) -> None:
        if time <= self.latest_time:
            # It is late or doubled. Much earlier, the clock was set back.
            if time > self.latest_time - MAX_POSE_GAP:
                return
            self._poses.clear()
        self._poses.appendleft((time, body))
        self.frame, self.child_frame = frame.lstrip("/"), child_frame.lstrip("/")

    def at(self, times: Array) -> list[Placement]:
        """The poses at increasing times. Raises UnknownFrameError unless odometry lies close round each."""
        if not self._poses:
            raise UnknownFrameError("No odometry has come on odom, and tf2 does not place its frame.")
        newest, oldest = self._poses[0][0], self._poses[-1][0]
        for time in (times[0], times[-1]):
            if not oldest - _SAME_TIME <= time <= newest + _SAME_TIME:
                raise UnknownFrameError(
                    f"It is stamped {abs(time - newest):.2f} s {'after' if time > newest else 'before'} the "
                    "latest odometry. Give both one clock, and check use_sim_time."
                )
        near = []
        for stamp, pose in self._poses:
            near.append((stamp, pose))
            if stamp <= times[0]:
                break
        track = as_track(*zip(*reversed(near), strict=True))
        if (gap := pose_gaps(track[:, TIME], times, _SAME_TIME).max()) > MAX_POSE_GAP:
            raise UnknownFrameError(
                f"The odometry round its stamp has a gap of {gap:.2f} s, and the limit is {MAX_POSE_GAP:g} s."
            )
        poses = interpolate_poses(track, times)
        return list(map(Placement, rotation_matrices(poses[:, ATTITUDE]), poses[:, POSITION]))


class ScanPoses:
    """Places the scans of the sensor that a group of parameters describes."""

    def __init__(self, frames: Frames, odometry: OdometryTrack, options: SensorGroup, group: str) -> None:
        self._frames, self._odometry, self._options, self._group = frames, odometry, options, group
        self._mounting = Placement(*options.mounting())

    def find(self, header: Header, time: float) -> tuple[Placement, Placement | None]:
        """The sensor's pose in the world, and the points' frame in the sensor's if they are not in that.

        Raises UnknownFrameError while the pose is not known. A near miss would bend the map, so none is made.
        """
        frame, odometry = header.frame_id.lstrip("/"), self._odometry
        if frame and (is_fixed(frame) or frame in (self._frames.world.lstrip("/"), odometry.frame)):
            outer = self._frames.lookup("scan", header)
            pose = odometry.at(np.array([time]))[0].carrying(self._mounting)
            return pose, pose.inverse().carrying(outer) if outer else pose.inverse()
        return self.during(header, time, np.zeros(1))[0], None

    def during(self, header: Header, time: float, offsets: Array) -> list[Placement]:
        """The poses at increasing seconds from the stamp, for a scan in the sensor's frame. As `find`."""
        frames, frame = self._frames, header.frame_id.lstrip("/")
        mounting, body = self._mounting, self._odometry.child_frame
        # The body's frame does not say where on it the sensor sits.
        if frames.has_tf2 and frame not in ("", body):
            if self._is_on_tf(frame):
                return [frames.between(frames.world, frame, _after(header.stamp, at)) for at in offsets]
            with suppress(UnknownFrameError):
                mounting = frames.between(body, frame)
        poses = self._odometry.at(time + offsets)
        is_unturned = mounting is self._mounting and not any(self._options.rpy_deg)
        if is_unturned and frame != body and frame.endswith(OUSTER_FRAME):
            raise UnknownFrameError(
                f"Its frame, '{frame}', is turned 180° from an Ouster's housing, and nothing says how that "
                f"is mounted. Set {self._group}.rpy_deg to [0, 0, 180] if the connector is at the back, or "
                "to [0, 0, 360] if it is in front, or put the frame on tf."
            )
        return [pose.carrying(mounting) for pose in poses]

    def _is_on_tf(self, frame: str) -> bool:
        with suppress(UnknownFrameError):
            return bool(self._frames.between(self._frames.world, frame))
        return False


def as_track(times: ArrayLike, poses: Sequence[Placement]) -> Array:
    """Poses with their times, as the rows that `interpolate_poses` takes."""
    rotations, positions = zip(*poses, strict=True)
    return np.column_stack([times, positions, Rotation.from_matrix(np.array(rotations)).as_quat()])


def _after(stamp: Stamp, offset: float) -> Stamp:
    """A later stamp, counted in whole nanoseconds: tf2 refuses one that is a nanosecond past its latest."""
    return Time(nanoseconds=max(Time.from_msg(stamp).nanoseconds + round(offset * 1e9), 0)).to_msg()
