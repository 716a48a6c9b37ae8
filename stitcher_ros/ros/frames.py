"""Brings poses and points into the world frame: through tf2 where it is installed, or not at all."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from stitcher_ros.formats.scans.conventions import FIXED_FRAMES
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.poses import rotation_matrices
from stitcher_ros.values.state import Array, checked_vector, xyz

DRIFT = 1 / 3  # Clearances by which one frame may move against another before that is acted on.


def is_fixed(frame: str) -> bool:
    """Whether a frame's name, under any prefix, is that of one that is fixed to the ground."""
    return frame.rpartition("/")[2] in FIXED_FRAMES


class UnknownFrameError(PlanningError):
    """A message is in a frame that we cannot transform from, or not yet."""

    def __init__(self, message: str) -> None:
        super().__init__(ErrorCode.INVALID_INPUT, message)


def vector_of(name: str, message: Point | Vector3) -> Array:
    return checked_vector(name, (message.x, message.y, message.z))


class Placement(NamedTuple):
    """A rotation (3, 3) and then a translation (3,): a pose, or a frame within another."""

    rotation: Array
    translation: Array

    @classmethod
    def of(cls, name: str, position: Point | Vector3, turn: Quaternion) -> "Placement":
        """From a message's parts. A quaternion of all zeros is no rotation."""
        parts = (turn.x, turn.y, turn.z, turn.w)
        if not math.isfinite(norm := math.hypot(*parts)):
            raise invalid_input(f"The orientation of the {name} is {xyz(parts)}. It must be finite.")
        return cls(rotation_matrices(np.array(parts) / (norm or 1.0)), vector_of(name, position))

    @property
    def yaw(self) -> float:
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    def apply(self, points: Array) -> Array:
        return points @ self.rotation.T + self.translation

    def carrying(self, inner: "Placement") -> "Placement":
        """Where something lies that is placed within this one."""
        return Placement(self.rotation @ inner.rotation, self.apply(inner.translation))

    def inverse(self) -> "Placement":
        return Placement(self.rotation.T, -self.translation @ self.rotation)

    def levelled(self, about: Array) -> "Placement":
        """The placement that turns by this one's yaw alone, and puts a point where this one does."""
        turn = rotation_matrices(np.array([0.0, 0.0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)]))
        return Placement(turn, self.apply(about) - turn @ about)

    def farthest_from(self, other: "Placement", points: Array) -> float:
        """The most that any of some points (n, 3) moves, if it is placed by this and not by the other."""
        return float(np.linalg.norm(self.apply(points) - other.apply(points), axis=1).max(initial=0.0))


class Frames:
    """Transforms into one world frame. A message with no frame at all is taken to be in it."""

    def __init__(self, node: Node, world: str) -> None:
        self.world = world
        self.fixed: dict[str, Placement] = {}  # Frames that parameters place in the world, in place of tf2.
        try:
            import tf2_ros
        except ImportError:
            self._buffer = None
        else:
            self._buffer, self._failure = tf2_ros.Buffer(), tf2_ros.TransformException
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    @property
    def has_tf2(self) -> bool:
        return self._buffer is not None

    def clear(self) -> None:
        """Forget transforms that are timed by a clock that has jumped back."""
        if self._buffer is not None:
            self._buffer.clear()

    def lookup(self, name: str, header: Header) -> Placement | None:
        """Where a header's frame lies in the world, or None if it is the world."""
        frame, world = header.frame_id.lstrip("/"), self.world.lstrip("/")
        if frame in ("", world):
            return None
        if frame in self.fixed:
            return self.fixed[frame]
        problem = f"The {name} is in the frame '{frame}', and the planner's frame_id is '{world}'."
        if self._buffer is None:
            raise UnknownFrameError(f"{problem} Send it in '{world}', change frame_id, or install tf2_ros.")
        with suppress(UnknownFrameError):
            return self.between(world, frame, header.stamp)
        try:  # A latched map is older than any transform, and odometry is often newer.
            return self.between(world, frame)
        except UnknownFrameError as error:
            raise UnknownFrameError(f"{problem} {error.message}") from None

    def anchor(self, header: Header) -> "Anchor | None":
        """For what was sent in a fixed frame that is not the world. What a vehicle's frame held stays put."""
        placement = self.lookup("frame", header) if is_fixed(header.frame_id) else None
        return placement and Anchor(self, header, placement)

    def between(self, outer: str, inner: str, stamp: Stamp | None = None) -> Placement:
        """Where one frame lies in another at a stamp, or else most lately. Raises UnknownFrameError."""
        if self._buffer is None:
            raise UnknownFrameError("tf2_ros is not installed.")
        try:
            time = Time.from_msg(stamp) if stamp else Time()
            transform = self._buffer.lookup_transform(outer.lstrip("/"), inner.lstrip("/"), time).transform
        except (self._failure, ValueError) as error:
            raise UnknownFrameError(f"tf2 has no transform between them: {error}") from None
        return Placement.of("transform", transform.translation, transform.rotation)

    def pose(self, name: str, header: Header, pose: Pose) -> Placement:
        """A pose, in the world frame."""
        placement = Placement.of(name, pose.position, pose.orientation)
        frame = self.lookup(name, header)
        return frame.carrying(placement) if frame else placement


class Anchor:
    """Where a frame lay in the world when something was carried out of it, as from `map` into `odom`."""

    def __init__(self, frames: Frames, header: Header, placement: Placement) -> None:
        self._frames, self._latest, self._placement = frames, Header(frame_id=header.frame_id), placement

    def follow(self, points: Array, tolerance: float) -> Placement | None:
        """How the frame has moved in the world, once that has taken any points (n, 3) past a tolerance.

        The points are in the world. The next call counts from where the frame is now.
        """
        try:
            now = self._frames.lookup("frame", self._latest)
        except PlanningError:
            return None
        back = self._placement.inverse()
        if now is None or now.farthest_from(self._placement, back.apply(points)) <= tolerance:
            return None
        self._placement = now
        return now.carrying(back)
