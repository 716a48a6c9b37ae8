"""The demo's flight. It speaks to the nodes as a user's own program would: by their topics."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.demo.graph import PrivateGraph, private_graph
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC, reference_from_message
from stitcher_ros.ros.runtime import LATCHED, clock_seconds, seconds
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array, xyz

_FRAME = "map"
_CHANGE_AT = 0.4  # The share of a flight that is flown before the next goal is sent.
_HOVER = 0.5  # Seconds recorded after the arrival.
_PATIENCE = 180.0  # Seconds, for any one thing on a busy machine.
_POLL = 0.1  # Seconds.


def fly_nodes(
    world: str, clearance: float, goals: Sequence[Sequence[float]]
) -> tuple[list[Reference], Array, Array]:
    """Send each goal while the last is being flown. Returns the references, and odometry's stamps and xyz."""
    print(f"Starting stitcher_map, stitcher_planner and stitcher_sim on the world '{world}'.", flush=True)
    with private_graph() as graph:
        operator = _Operator(graph)
        graph.start("map_node", {"map": world})
        # A busy machine can hold the simulator up, and that is no reason to end the flight.
        graph.start("planner.node", {"map.clearance": clearance, "flight.odom_timeout": _PATIENCE})
        graph.start("sim_node", {})
        operator.wait_until_ready()
        for goal in goals[:-1]:
            flight = operator.send(goal)
            operator.wait_until(flight.start_time + _CHANGE_AT * (flight.end_time - flight.start_time))
        operator.wait_for_arrival(operator.send(goals[-1]).end_time + _HOVER)
    odometry = np.array([row for row in operator.odometry if row[0] >= operator.references[0].start_time])
    return operator.references, odometry[:, 0], odometry[:, 1:]


class _Operator:
    """Sends goals, and keeps all that comes back."""

    def __init__(self, graph: PrivateGraph) -> None:
        self.references: list[Reference] = []
        self.odometry: list[tuple[float, float, float, float]] = []  # Stamp, x, y, z.
        self._status: dict[str, str] = {}
        self._graph, node = graph, graph.node
        self._goals = node.create_publisher(PoseStamped, "goal_pose", 10)
        self._goals_sent = 0
        node.create_subscription(MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, LATCHED)
        node.create_subscription(DiagnosticStatus, "stitcher/status", self._on_status, LATCHED)
        node.create_subscription(Odometry, "odom", self._on_odometry, 100)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def wait_until_ready(self) -> None:
        subscribers = self._graph.node.count_subscribers
        self._wait(lambda: self.odometry and subscribers(TRAJECTORY_TOPIC) > 1, "the simulator")
        self._wait(lambda: self._status.get("state") == "idle", "the planner")
        self._wait(self._goals.get_subscription_count, "a subscriber to goal_pose")

    def send(self, goal: Sequence[float]) -> Reference:
        """Publish a goal, and wait for the trajectory to it."""
        message = PoseStamped()
        message.header.frame_id = _FRAME
        message.pose.position = Point(x=goal[0], y=goal[1], z=goal[2])
        message.pose.orientation.w = 0.0  # Any yaw will do.
        known = len(self.references)
        self._goals.publish(message)
        self._goals_sent += 1
        self._wait(lambda: len(self.references) > known, "a trajectory")
        self._wait(lambda: self._status["goal"] == str(self._goals_sent), "a status")
        self._wait(lambda: self._status["state"] != "waiting", "a status")
        flight = self.references[-1]
        speed = np.linalg.norm(flight.at(flight.start_time).velocity)
        duration, planning = float(self._status["flight_s"]), float(self._status["total_ms"])
        print(
            f"Goal {xyz(goal)}, sent at {speed:.1f} m/s: "
            f"a flight of {duration:.1f} s, planned in {planning:.1f} ms.",
            flush=True,
        )
        return flight

    def wait_until(self, stamp: float) -> None:
        self._wait(lambda: clock_seconds(self._graph.node) >= stamp, "the clock")

    def wait_for_arrival(self, stamp: float) -> None:
        """Wait until the simulator has come to a time, which on a busy machine it does late."""
        self._wait(lambda: self.odometry[-1][0] >= stamp, "the simulator")
        self._wait(lambda: self._status["state"] == "arrived", "the arrival")
        print(self._status["message"], flush=True)

    def _wait(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            self._graph.check_alive()
            refused = self._status.get("code", "ok") != "ok" and self._status["state"] != "waiting"
            if refused or time.monotonic() > deadline:
                last_word = self._status.get("message", "nothing")
                message = f"Gave up waiting for {what}. The planner last said: {last_word}"
                raise PlanningError(ErrorCode.NO_TRAJECTORY, message)
            self._executor.spin_once(_POLL)

    def _on_trajectory(self, message: MultiDOFJointTrajectory) -> None:
        self.references.append(reference_from_message(message, _FRAME))

    def _on_status(self, message: DiagnosticStatus) -> None:
        self._status = {pair.key: pair.value for pair in message.values} | {"message": message.message}

    def _on_odometry(self, message: Odometry) -> None:
        position = message.pose.pose.position
        self.odometry.append((seconds(message.header.stamp), position.x, position.y, position.z))
