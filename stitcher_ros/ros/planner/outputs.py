"""What the pilot decides, on its way to the vehicle: the trajectory, its setpoints and its path."""

import time

from nav_msgs.msg import Path
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.ros import wire
from stitcher_ros.ros.planner.setpoints import SetpointStream
from stitcher_ros.ros.runtime import LATCHED


class FlightPublisher:
    """Publishes each new flight, what the vehicle waits for first."""

    def __init__(self, node: Node, config: Config) -> None:
        self.flight: Flight | None = None
        self.published_at = 0.0  # By time.perf_counter.
        self._trajectory = node.create_publisher(MultiDOFJointTrajectory, "~/trajectory", LATCHED)
        self._path = node.create_publisher(Path, "~/path", LATCHED)
        self._setpoints = SetpointStream(node, config.setpoint_rate, config.frame_id)

    def publish(self, flight: Flight | None, config: Config) -> None:
        self.flight = flight
        self._setpoints.follow(flight)
        if flight is not None:
            timing = (config.sample_period, flight.start_time, config.frame_id)
            self._trajectory.publish(wire.trajectory_bytes(flight.trajectory, *timing))
            self.published_at = time.perf_counter()
            self._path.publish(wire.path_bytes(flight.trajectory, *timing))

    def close(self) -> None:
        self._setpoints.close()
