"""Goals from topics and actions. One that was sent in `map` follows that frame as it moves against `odom`."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.monitors.clock import MAX_GOALS_PER_SECOND
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.ros.frames import DRIFT, Anchor, Frames
from stitcher_ros.ros.planner import inputs
from stitcher_ros.ros.planner.captions import GoalBoard
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array

_QUEUE = 10 * MAX_GOALS_PER_SECOND  # Deep, so that each goal of a burst gets its answer.


class GoalFeed:
    """Hands each goal to the pilot, and then calls `on_goal` with when it came, by `time.perf_counter`.

    `build_due` gives the number of a map that is on its way, if there is one.
    """

    def __init__(
        self,
        node: Node,
        pilot: Pilot,
        frames: Frames,
        board: GoalBoard,
        build_due: Callable[[], int | None],
        on_goal: Callable[[float], Any],
    ) -> None:
        self._pilot, self._frames, self._board = pilot, frames, board
        self._build_due, self._on_goal = build_due, on_goal
        self._anchored: dict[int, tuple[Anchor, Array]] = {}  # By number, with the goal's positions.
        node.create_subscription(PoseStamped, "goal_pose", self._on_message, _QUEUE)
        node.create_subscription(Path, "waypoints", self._on_message, _QUEUE)

    def request(self, message: PoseStamped | Path) -> int:
        """Give the pilot a goal for its next update. Returns the number that its statuses carry."""
        convert = inputs.goal_from_path if isinstance(message, Path) else inputs.goal_from_pose
        try:
            goal, anchor = convert(message, self._frames), self._frames.anchor(inputs.shared_header(message))
        except PlanningError as error:
            number = self._pilot.request(error)
            self.note(number, None, None)
        else:
            number = self._pilot.request(goal, self._build_due())
            self.note(number, goal, anchor)
        return number

    def note(self, number: int, goal: Goal | None, anchor: Anchor | None) -> None:
        """Draw a goal that the pilot has just been given, and have it follow its frame."""
        self._board.add(number, goal, self._pilot.leg)
        if anchor and goal is not None:
            self._anchored[number] = anchor, goal.positions

    def follow_frames(self) -> None:
        """Call it often, after an update."""
        for number, (anchor, positions) in list(self._anchored.items()):
            if not self._pilot.has_goal(number):
                del self._anchored[number]
            elif move := anchor.follow(positions, DRIFT * self._pilot.config.map.clearance):
                move = move.levelled(positions[-1])
                self._anchored[number] = anchor, move.apply(positions)
                self._pilot.shift_goal(number, move.yaw, move.translation)

    def _on_message(self, message: PoseStamped | Path) -> None:
        began = time.perf_counter()
        self.request(message)
        self._on_goal(began)
