"""Where a frame was at a time, by the transforms and the odometry in a bag."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.poses import (
    ATTITUDE,
    POSITION,
    TIME,
    interpolate_poses,
    pose_gaps,
    rotation_matrices,
)

POSE_KINDS = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped")
_WORLD = "map"  # Above it there is only `earth`, in which z is not up.
_LONGEST_GAP = 1.0  # Seconds between two poses. Over more, any between them is a guess.


class Track(NamedTuple):
    """One frame in its parent. A row is a time, a position, and an attitude as x, y, z and w."""

    parent: str
    rows: np.ndarray
    is_static: bool = False

    def at(self, time: float, is_strict: bool) -> np.ndarray | None:
        """A 4 x 4 transform. If the time is not covered, None when strict, and else the nearest pose."""
        is_known = self.is_static or pose_gaps(self.rows[:, TIME], time)[0] <= _LONGEST_GAP
        if is_strict and not is_known and (len(self.rows) == 1 or np.ptp(self.rows[:, 1:], axis=0).any()):
            return None
        [pose] = interpolate_poses(self.rows, min(time, self.rows[-1, TIME]))
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = rotation_matrices(pose[ATTITUDE]), pose[POSITION]
        return matrix


def seconds(header: Any) -> float:
    """A message's stamp."""
    return float(header.stamp.sec + header.stamp.nanosec * 1e-9)


def frame_of(header: Any) -> str:
    """A message's frame, which ROS 1 may begin with a slash."""
    return str(header.frame_id).lstrip("/")


def read_transforms(bag: Bag) -> dict[str, Track]:
    """What tf recorded, by the child's name."""
    return transform_tracks(bag.messages(bag.topics("TFMessage", "tfMessage")))


def transform_tracks(messages: Iterable[tuple[str, Any]]) -> dict[str, Track]:
    """The same from tf's messages, each with its topic."""
    rows, parents, static = defaultdict[str, list](list), dict[str, str](), set()
    for topic, message in messages:
        for step in message.transforms:
            if not _is_sound(row := _row(step.header, step.transform.translation, step.transform.rotation)):
                continue
            child, parent = step.child_frame_id.lstrip("/"), frame_of(step.header)
            if parents.setdefault(child, parent) != parent:
                parents[child], rows[child] = parent, []
            if topic.endswith("tf_static"):
                static.add(child)
                rows[child].clear()
            rows[child].append(row)
    return {child: Track(parents[child], _sorted(rows[child]), child in static) for child in rows}


def read_poses(bag: Bag, topic: str) -> tuple[str, Track]:
    """The frame whose poses a topic holds, which only odometry names, and those poses."""
    return pose_track(message for _, message in bag.messages([topic]))


def pose_track(messages: Iterable[Any]) -> tuple[str, Track]:
    """The same from a topic's messages."""
    rows, child, parent = [], "", ""
    for message in messages:
        pose = getattr(message.pose, "pose", message.pose)
        rows.append(_row(message.header, pose.position, pose.orientation))
        child, parent = getattr(message, "child_frame_id", "").lstrip("/"), frame_of(message.header)
    if not (rows := list(filter(_is_sound, rows))):
        raise invalid_input(f"No pose of '{child}' in '{parent}' is finite.")
    return child, Track(parent, _sorted(rows))


def lineage(tracks: dict[str, Track], frame: str) -> list[str]:
    """A frame, its parent, and so on up to `map` or to the one that has none."""
    frames = [frame]
    while frames[-1] != _WORLD and frames[-1] in tracks:
        frames.append(tracks[frames[-1]].parent)
        if frames[-1] in frames[:-1]:
            raise invalid_input(f"The bag's transforms run in a circle: {' in '.join(frames)}.")
    return frames


def pose_at(tracks: dict[str, Track], frame: str, time: float, is_strict: bool) -> np.ndarray | None:
    """The 4 x 4 transform from a frame to the last of its lineage."""
    matrix = np.eye(4)
    for child in lineage(tracks, frame)[:-1]:
        if (step := tracks[child].at(time, is_strict)) is None:
            return None
        matrix = step @ matrix
    return matrix


def _row(header: Any, place: Any, turn: Any) -> tuple[float, ...]:
    w = turn.w if any((turn.x, turn.y, turn.z, turn.w)) else 1.0  # All zeros is no rotation.
    return seconds(header), place.x, place.y, place.z, turn.x, turn.y, turn.z, w


def _is_sound(row: tuple[float, ...]) -> bool:
    """Whether a row is a pose. An estimator that has diverged sends NaN."""
    return math.hypot(*row[POSITION]) < MAX_COORDINATE and 1e-6 < math.hypot(*row[ATTITUDE]) < 1e6


def _sorted(rows: list[tuple[float, ...]]) -> np.ndarray:
    table = np.array(rows)
    return table[np.argsort(table[:, 0], kind="stable")]
