"""Where the sensor was at a scan's stamp: by tf2, or else by the odometry and the sensor's mounting."""

import math
from collections import deque
from contextlib import suppress
from itertools import pairwise

from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from stitcher_ros.ros.frames import Frames, Placement, UnknownFrameError

MAX_GAP = 0.25  # Seconds between two poses. Over more, a straight line says too little of the attitude.
_SAME_TIME = 1e-3  # Seconds.
_KEPT_POSES = 2_000


class ScanPoses:
    """Remembers the vehicle's recent poses."""

    def __init__(self, frames: Frames, mounting: Placement) -> None:
        self._frames, self._mounting = frames, mounting
        self._track: deque[tuple[float, Placement]] = deque(maxlen=_KEPT_POSES)  # Newest first.
        self._body_frame = self._odometry_frame = ""

    @property
    def latest_time(self) -> float:
        return self._track[0][0] if self._track else -math.inf

    def observe(self, body: Placement, time: float, frame: str, child_frame: str) -> None:
        """Take the pose in the world that odometry gives, and the frames that it names."""
        if self._track and time <= self._track[0][0]:
            if time > self._track[0][0] - MAX_GAP:  # Late or doubled. Much earlier, the clock was set back.
                return
            self._track.clear()
        self._track.appendleft((time, body))
        self._odometry_frame, self._body_frame = frame.lstrip("/"), child_frame.lstrip("/")

    def find(self, header: Header, time: float) -> tuple[Placement, Placement | None]:
        """The sensor's pose in the world, and the points' frame in the sensor's if they are not in that.

        Raises UnknownFrameError while the pose is not known. A near miss would bend the map, so none is made.
        """
        frames, frame = self._frames, header.frame_id.lstrip("/")
        if frame and frame in (frames.world.lstrip("/"), self._odometry_frame):  # Registered already.
            pose = self._body_at(time).carrying(self._mounting)
            world = Placement(pose.rotation.T, -pose.translation @ pose.rotation)
            outer = frames.lookup("scan", header)
            return pose, world.carrying(outer) if outer else world
        mounting = self._mounting
        # The body's frame does not say where on it the sensor sits.
        if frames.has_tf2 and frame not in ("", self._body_frame):
            if self._is_on_tf(frame):
                return frames.between(frames.world, frame, header.stamp), None
            with suppress(UnknownFrameError):
                mounting = frames.between(self._body_frame, frame)
        return self._body_at(time).carrying(mounting), None

    def _is_on_tf(self, frame: str) -> bool:
        with suppress(UnknownFrameError):
            return bool(self._frames.between(self._frames.world, frame))
        return False

    def _body_at(self, time: float) -> Placement:
        if not self._track:
            raise UnknownFrameError("No odometry has come on odom, and tf2 does not place its frame.")
        newest, oldest = self._track[0][0], self._track[-1][0]
        if not oldest - _SAME_TIME <= time <= newest + _SAME_TIME:
            raise UnknownFrameError(
                f"It is stamped {abs(time - newest):.2f} s {'after' if time > newest else 'before'} the "
                "latest odometry. Give both one clock, and check use_sim_time."
            )
        for (later, end), (earlier, start) in pairwise(self._track):
            if time >= later - _SAME_TIME:
                return end
            if time > earlier + _SAME_TIME:
                if later - earlier > MAX_GAP:
                    raise UnknownFrameError(
                        f"The odometry round its stamp has a gap of {later - earlier:.2f} s, and the limit "
                        f"is {MAX_GAP:g} s."
                    )
                return _blend(start, end, (time - earlier) / (later - earlier))
        return self._track[-1][1]


def _blend(start: Placement, end: Placement, share: float) -> Placement:
    turn = Rotation.from_matrix(start.rotation.T @ end.rotation).as_rotvec()
    rotation = start.rotation @ Rotation.from_rotvec(share * turn).as_matrix()
    return Placement(rotation, start.translation + share * (end.translation - start.translation))
