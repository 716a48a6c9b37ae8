"""Speaks to the nodes as a user's own program would: by their topics."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.demo.graph import PrivateGraph
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC
from stitcher_ros.ros.runtime import LATCHED, seconds
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array

FRAME = "map"
PATIENCE = 300.0  # Seconds, for any one thing on a busy machine.
# Such a machine can hold a node up, and that is no reason to end the flight.
PATIENT = {"flight.odom_timeout": PATIENCE, "sensor.timeout": PATIENCE}

_STEP = 0.02  # Seconds by which the clock advances.
_LEAD = 2.5 * _STEP  # By how much it may run ahead of a simulator,
_LONGEST_HALT = 0.5  # and how long it waits for one.


class Vehicle:
    """One planner's topics, and all that has come back on them."""

    def __init__(self, graph: PrivateGraph, namespace: str = "") -> None:
        self.references: list[Reference] = []
        self.odometry: list[tuple[float, ...]] = []  # Stamp, position, and attitude.
        self.status: dict[str, str] = {}
        self.heard_at = 0.0  # When the last trajectory came, by time.perf_counter.
        self._node, self._prefix, self._sent = graph.node, f"{namespace}/".lstrip("/"), 0
        self._goals = graph.node.create_publisher(PoseStamped, f"{self._prefix}goal_pose", 10)
        self.listen(MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, LATCHED, raw=True)
        self.listen(DiagnosticStatus, "stitcher/status", self._on_status, LATCHED)
        self.listen(Odometry, "odom", self._on_odometry, 100)

    def listen(
        self, kind: type, topic: str, callback: Callable[..., None], qos: object, raw: bool = False
    ) -> None:
        self._node.create_subscription(kind, self._prefix + topic, callback, qos, raw=raw)

    @property
    def is_heard(self) -> bool:
        return self._goals.get_subscription_count() > 0

    @property
    def is_ready(self) -> bool:
        """Whether its planner and its simulator are up, and hear each other and us."""
        followed = self._node.count_subscribers(self._prefix + TRAJECTORY_TOPIC) > 1
        idle = self.status.get("state") == "idle"
        return bool(self.odometry and followed and idle and self.is_heard)

    @property
    def position(self) -> Array:
        return np.array(self.odometry[-1][1:4])

    def is_within(self, distance: float, place: Sequence[float]) -> bool:
        return math.dist(self.position, place) < distance

    def is_in(self, *states: str) -> bool:
        """Whether the last goal that was sent stands so."""
        return self.status.get("goal") == str(self._sent) and self.status["state"] in states

    def send(self, goal: Sequence[float]) -> None:
        message = PoseStamped()
        message.header.frame_id = FRAME
        message.pose.position = Point(x=goal[0], y=goal[1], z=goal[2])
        message.pose.orientation.w = 0.0  # Any yaw will do.
        self._goals.publish(message)
        self._sent += 1

    def _on_trajectory(self, message: bytes) -> None:
        self.heard_at = time.perf_counter()
        self.references.append(reference_from_bytes(message, FRAME))

    def _on_status(self, message: DiagnosticStatus) -> None:
        self.status = {pair.key: pair.value for pair in message.values} | {"message": message.message}

    def _on_odometry(self, message: Odometry) -> None:
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        self.odometry.append(
            (seconds(message.header.stamp), at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)
        )


class Operator:
    """Spins, and keeps the nodes' clock. That runs in real time, or slower if the simulators fall behind."""

    def __init__(self, graph: PrivateGraph, vehicles: Sequence[Vehicle], keeps_time: bool = True) -> None:
        self.now = 1.0
        self._graph, self._vehicles, self._keeps_time = graph, vehicles, keeps_time
        self._clock, self._stepped_at = graph.node.create_publisher(Clock, "clock", 1), time.monotonic()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(graph.node)

    def wait(self, condition: Callable[[], object], what: str) -> None:
        """Raises PlanningError if a node ends, a goal fails or time is up."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self._graph.check_alive()
            failed = [vehicle for vehicle in self._vehicles if vehicle.is_in("failed")]
            if failed or time.monotonic() > deadline:
                words = " ".join(
                    vehicle.status.get("message", "Nothing.") for vehicle in failed or self._vehicles
                )
                raise PlanningError(
                    ErrorCode.NO_TRAJECTORY, f"Gave up waiting for {what}. The planner last said: {words}"
                )
            if self._keeps_time:
                self._keep_time()
            self._executor.spin_once(_STEP / 4)

    def wait_for(self, duration: float) -> None:
        until = self.now + duration
        self.wait(lambda: self.now >= until, "the clock")

    def pause(self, duration: float) -> None:
        """Spin for so much real time, and at least once."""
        until = time.monotonic() + duration
        self._executor.spin_once(0.0)
        while (left := until - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def step(self, duration: float) -> None:
        """Move the clock on."""
        self.now += duration
        self._clock.publish(Clock(clock=Time(seconds=self.now).to_msg()))

    def _keep_time(self) -> None:
        halted = time.monotonic() - self._stepped_at
        slowest = min(
            (vehicle.odometry[-1][0] for vehicle in self._vehicles if vehicle.odometry), default=math.inf
        )
        if halted >= (_STEP if self.now - slowest < _LEAD else _LONGEST_HALT):
            self._stepped_at += _STEP if halted < 2 * _STEP else halted
            self.step(_STEP)
