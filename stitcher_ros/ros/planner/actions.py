"""Nav2's NavigateToPose and NavigateThroughPoses, where nav2_msgs is installed."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.ros.planner.goals import GoalFeed
from stitcher_ros.ros.planner.progress import PERIOD
from stitcher_ros.ros.runtime import clock_seconds

_LONGEST = 2**31 - 1  # Seconds in a Duration.
_UNKNOWN_ERROR = {"NavigateToPose": 9000, "NavigateThroughPoses": 9100}  # Nav2's, which Jazzy does not name.


@dataclass
class _Running:
    """An action's goal, and the request that it became."""

    handle: Any
    kind: Any
    number: int
    poses: int
    began: float
    ended: Future  # Its result is the status that ended it.
    status: Status | None = None  # The latest that concerns it.
    reported_at: float = 0.0


class NavigationActions:
    """Each action goal is one request to the pilot, and ends when the pilot no longer has that.

    `on_request` is called once the pilot has something to take. `locate` gives the vehicle's pose.
    """

    def __init__(
        self,
        node: Node,
        pilot: Pilot,
        goals: GoalFeed,
        locate: Callable[[], PoseStamped],
        on_request: Callable[[], Any],
    ) -> None:
        self._node, self._pilot, self._goals = node, pilot, goals
        self._locate, self._on_request = locate, on_request
        self._running: list[_Running] = []
        try:
            from nav2_msgs.action import NavigateThroughPoses, NavigateToPose
        except ImportError:
            return
        self._serve(NavigateToPose, "navigate_to_pose")
        self._serve(NavigateThroughPoses, "navigate_through_poses")

    def hear(self, statuses: list[Status]) -> None:
        """Call it after each update, with that update's statuses."""
        for goal in self._running:
            goal.status = next((s for s in reversed(statuses) if s.goal == goal.number), goal.status)
            if goal.ended.done():
                continue
            if not self._pilot.has_goal(goal.number):
                goal.ended.set_result(goal.status)
            elif time.monotonic() - goal.reported_at >= PERIOD:
                goal.reported_at = time.monotonic()
                self._report(goal)

    def _serve(self, kind: Any, name: str) -> None:
        async def execute(handle: Any) -> Any:
            return await self._execute(kind, handle)

        ActionServer(self._node, kind, name, execute, cancel_callback=self._on_cancel)

    async def _execute(self, kind: Any, handle: Any) -> Any:
        if handle.is_cancel_requested:
            handle.canceled()
            return kind.Result()
        message = _goal_message(handle.request)
        count = len(message.poses) if isinstance(message, Path) else 1
        ended = Future(executor=self._node.executor)
        goal = _Running(handle, kind, self._goals.request(message), count, clock_seconds(self._node), ended)
        self._running.append(goal)
        self._on_request()
        status = await ended
        self._running.remove(goal)
        result = kind.Result()
        if status and status.state == FlightState.ARRIVED and status.code == Code.OK:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
            _fill(result, error_code=_UNKNOWN_ERROR[kind.__name__], error_msg=_cause(status))
        return result

    def _on_cancel(self, handle: Any) -> CancelResponse:
        """The pilot stops at the next tick. Only after this returns may the goal end as cancelled."""
        if any(goal.handle is handle and self._pilot.has_goal(goal.number) for goal in self._running):
            self._pilot.stop()
        return CancelResponse.ACCEPT

    def _report(self, goal: _Running) -> None:
        if (progress := self._pilot.progress) is None:
            return
        feedback = goal.kind.Feedback(
            current_pose=self._locate(), distance_remaining=float(progress.distance_left)
        )
        feedback.navigation_time = _duration(clock_seconds(self._node) - goal.began)
        feedback.estimated_time_remaining = _duration(progress.time_left)
        _fill(feedback, number_of_poses_remaining=goal.poses - progress.passed)
        goal.handle.publish_feedback(feedback)


def _goal_message(request: Any) -> PoseStamped | Path:
    if hasattr(request, "pose"):
        return request.pose
    if hasattr(request.poses, "goals"):  # From Kilted on, they are a nav_msgs/Goals.
        return Path(header=request.poses.header, poses=request.poses.goals)
    return Path(poses=request.poses)


def _fill(message: Any, **values: Any) -> None:
    """Set those of some fields that this action, in this release of Nav2, has."""
    for name, value in values.items():
        if hasattr(message, name):
            setattr(message, name, value)


def _cause(status: Status | None) -> str:
    if status and status.code != Code.OK:
        return f"{status.code}: {status.message}"
    if status and status.state in (FlightState.STOPPING, FlightState.STOPPED):
        return str(status.message)
    return "Another goal took its place."


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(seconds, _LONGEST) if seconds > 0 else 0).to_msg()
