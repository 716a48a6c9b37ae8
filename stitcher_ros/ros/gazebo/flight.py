"""One flight in Gazebo, by the real nodes. It speaks to them as a user's own program would."""

import json
import math
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.demo.graph import PrivateGraph, private_graph
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC
from stitcher_ros.ros.runtime import LATCHED, seconds
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.sim.gazebo.install import Program
from stitcher_ros.sim.gazebo.process import ChildProcess
from stitcher_ros.sim.ground import TOUCHDOWN_TIME
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array

_FRAME = "map"
_AFTERWARDS = {"arrived": 0.5, "landed": TOUCHDOWN_TIME}  # Seconds on Gazebo's clock, recorded after the end.
_LONGEST_FLIGHT = 600.0  # Seconds on Gazebo's clock.
_LONGEST_BLOCK = 15.0  # Seconds on Gazebo's clock that the planner may look for a way, at rest.
_PATIENCE = 600.0  # Real seconds for anything else. Gazebo's own failures are told sooner.
_POLL = 0.1  # Seconds.
_ALL_PLANS = QoSProfile(depth=100, durability=LATCHED.durability)


def fly_in_gazebo(
    world: str,
    start: Sequence[float],
    goal: Sequence[float] | None,
    parameters: Mapping[str, object],
    shown: bool,
) -> tuple[list[Reference], Array]:
    """Returns the references, and Gazebo's true time, x, y and z at each odometry message.

    With no goal, the planner flies the mission that its parameters name.
    """
    sensor = {name: value for name, value in parameters.items() if name.startswith("sensor.")}
    with private_graph() as graph, ExitStack() as windows:
        operator = _Operator(graph)
        graph.start("planner.node", {**parameters, "use_sim_time": True})
        graph.start(
            "gazebo.sim_node", {"world": json.dumps(world), "start": list(start), "gui": shown, **sensor}
        )
        if shown and (rviz := _rviz(graph)):
            windows.enter_context(closing(rviz))
        operator.fly(goal)
    since = operator.references[0].start_time
    return operator.references, np.array([row for row in operator.odometry if row[0] >= since])


def _rviz(graph: PrivateGraph) -> ChildProcess | None:
    prefixes = filter(None, [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)])
    folders = [Path(__file__).parents[3], *(Path(prefix, "share", "stitcher_ros") for prefix in prefixes)]
    views = [view for folder in folders if (view := folder / "rviz" / "stitcher.rviz").exists()]
    if not (views and (program := shutil.which("rviz2"))):
        print("RViz is not on the PATH, so only Gazebo's window opens.", flush=True)
        return None
    remaps = ["--ros-args", "-r", f"__ns:={graph.node.get_namespace()}", "-p", "use_sim_time:=true"]
    return ChildProcess(Program((program,), {}), ["-d", str(views[0]), *remaps], {})


class _Operator:
    """Sends the goal, prints each change of the planner's state, and keeps all that comes back."""

    def __init__(self, graph: PrivateGraph) -> None:
        self.references: list[Reference] = []
        self.odometry: list[tuple[float, float, float, float]] = []
        self._status: dict[str, str] = {}
        self._since = 0.0  # When the planner's state last changed.
        self._graph, node = graph, graph.node
        self._goals = node.create_publisher(PoseStamped, "goal_pose", 10)
        node.create_subscription(
            MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_plan, _ALL_PLANS, raw=True
        )
        node.create_subscription(DiagnosticStatus, "stitcher/status", self._on_status, LATCHED)
        node.create_subscription(Odometry, "odom", self._on_odometry, 500)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def fly(self, goal: Sequence[float] | None) -> None:
        node = self._graph.node
        self._wait(
            lambda: self.odometry and self._status.get("state", "starting") != "starting",
            "Gazebo and the planner",
        )
        self._wait(lambda: node.count_subscribers(TRAJECTORY_TOPIC) > 1, "the simulator")
        if goal is not None:
            self._send(goal)
        sent = self._now
        while self._now < self._since + _AFTERWARDS.get(self._status["state"], math.inf):
            state, now = self._status["state"], self._now
            stuck = state in ("blocked", "waiting", "idle") and now > self._since + _LONGEST_BLOCK
            if stuck or state in ("failed", "stopped") or now > sent + _LONGEST_FLIGHT:
                raise self._giving_up("the arrival")
            self._wait(lambda now=now: self._now > now, "Gazebo's clock")

    def _send(self, goal: Sequence[float]) -> None:
        self._wait(self._goals.get_subscription_count, "a subscriber to goal_pose")
        message = PoseStamped()
        message.header.frame_id, message.pose.orientation.w = _FRAME, 0.0  # Any yaw will do.
        message.pose.position.x, message.pose.position.y, message.pose.position.z = map(float, goal)
        self._goals.publish(message)

    @property
    def _now(self) -> float:
        return self.odometry[-1][0] if self.odometry else 0.0

    def _wait(self, condition: Callable[..., object], what: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            self._graph.check_alive()
            if time.monotonic() > deadline:
                raise self._giving_up(what)
            self._executor.spin_once(_POLL)

    def _giving_up(self, what: str) -> PlanningError:
        said = self._status.get("message", "nothing")
        return PlanningError(ErrorCode.NO_TRAJECTORY, f"Gave up on {what}. The planner last said: {said}")

    def _on_plan(self, message: bytes) -> None:
        self.references.append(reference_from_bytes(message, _FRAME))

    def _on_status(self, message: DiagnosticStatus) -> None:
        status = {pair.key: pair.value for pair in message.values} | {"message": message.message}
        if status["state"] != self._status.get("state"):
            self._since = self._now
            print(f"{status['state']}: {message.message}", flush=True)
        self._status = status

    def _on_odometry(self, message: Odometry) -> None:
        at = message.pose.pose.position
        self.odometry.append((seconds(message.header.stamp), at.x, at.y, at.z))
