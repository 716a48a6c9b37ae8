"""The planner's incoming messages, as the values that the pilot takes. Each may raise PlanningError."""

import math
import time
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import News
from stitcher_ros.ros.frames import Frames, Placement, vector_of
from stitcher_ros.values.capacity import MAX_VIA_POINTS
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import State, checked_vector

_COMPLAINT_PERIOD = 1.0  # Seconds.


class Complaints:
    """Reports what is wrong with a stream of messages, at a pace that can be read."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot, self._made_at = pilot, -math.inf

    def make(self, news: News) -> None:
        if time.monotonic() - self._made_at > _COMPLAINT_PERIOD:
            self._made_at = time.monotonic()
            self._pilot.report(news)


def goal_from_pose(message: PoseStamped, frames: Frames) -> Goal:
    return _goal([(message.header, message.pose)], frames)


def goal_from_path(message: Path, frames: Frames) -> Goal:
    """Poses to fly through. One with no frame of its own is in the path's."""
    if not message.poses:
        raise invalid_input("The path on waypoints has no poses. To stop, call ~/stop.")
    if len(message.poses) > MAX_VIA_POINTS + 1:
        raise invalid_input(
            f"The path on waypoints has {len(message.poses):,} poses, and the limit is "
            f"{MAX_VIA_POINTS + 1:,}. Thin it out, or send it in parts."
        )
    poses = [(pose.header if pose.header.frame_id else message.header, pose.pose) for pose in message.poses]
    return _goal(poses, frames)


def shared_header(message: PoseStamped | Path) -> Header:
    """The header of a goal's last pose if all of its poses are in one frame, and else an empty one."""
    poses = message.poses if isinstance(message, Path) else [message]
    headers = [pose.header if pose.header.frame_id else message.header for pose in poses]
    return headers[-1] if len({header.frame_id for header in headers}) == 1 else Header()


def _goal(poses: Sequence[tuple[Header, Pose]], frames: Frames) -> Goal:
    names = [*(f"waypoint {number}" for number in range(1, len(poses))), "goal"]
    placements = [frames.pose(name, *pose) for name, pose in zip(names, poses, strict=True)]
    turns = [pose.orientation for _, pose in poses]
    return Goal.of(
        [checked_vector("goal", placement.translation) for placement in placements],  # type: ignore[arg-type]
        [
            place.yaw if any((q.x, q.y, q.z, q.w)) else np.nan
            for place, q in zip(placements, turns, strict=True)
        ],
        [pose.position.z for _, pose in poses],
    )


def state_from_pose(header: Header, pose: Pose, frames: Frames) -> State:
    """A start at rest."""
    placement = frames.pose("start", header, pose)
    return State(placement.translation, yaw=placement.yaw)


def read_odometry(message: Odometry, frames: Frames, name: str = "odometry") -> tuple[State, Placement]:
    """The state that it tells of, and the whole pose."""
    body = frames.pose(name, message.header, message.pose.pose)
    velocity = body.rotation @ vector_of(f"{name}'s velocity", message.twist.twist.linear)
    return State(body.translation, velocity, yaw=body.yaw), body
