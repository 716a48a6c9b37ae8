"""`stitcher_gazebo_sim`: starts Gazebo, and flies the planner's trajectory there. It is the ROS clock."""

import math
import os
import time

from rcl_interfaces.srv import GetParameters
from rclpy.clock import Clock as NodeClock
from rclpy.clock import ClockType
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.parameters.config import NODE_NAME
from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC, on_landed
from stitcher_ros.ros.gazebo.messages import stamp
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import LATCHED, planner_config, run
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.ros.vehicle_publisher import VEHICLE_OPTIONS, VehiclePublisher, check_simulated
from stitcher_ros.sim.gazebo.airframe import ARM_LENGTH, RADIUS, SCAN_PERIOD, TICK
from stitcher_ros.sim.gazebo.vehicle import GazeboVehicle
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.option import Option

OPTIONS = (
    *VEHICLE_OPTIONS,
    Option("world", "grove", "An SDF world, any other map file, or a world by name."),
    Option("gui", False, "Open Gazebo's window."),
)

_PLANNER_PATIENCE = 10.0  # Seconds, after which the vehicle flies on without it.


class GazeboSimNode(ConfiguredNode):
    """Its time runs no faster than real time, Gazebo or the planner, so a slow machine flies alike."""

    def __init__(self) -> None:
        super().__init__("stitcher_sim", OPTIONS)
        self._parent = os.getppid()
        values, sensor = self.values, planner_config(self).sensor
        check_simulated(sensor)
        self.get_logger().info(f"Starting Gazebo on the world '{values['world']}'.")
        self._vehicle = GazeboVehicle(values["world"], values["start"], sensor, now=None, shown=values["gui"])
        self._publisher = VehiclePublisher(self, sensor, ARM_LENGTH, RADIUS)
        on_landed(self, self._vehicle.touch_down)
        self._clock_out = self.create_publisher(Clock, "/clock", 10)
        self._scan = self.create_publisher(PointCloud2, "scan", 1)
        self.create_subscription(
            MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, LATCHED, raw=True
        )
        # The planner answers this on the thread that takes scans, and so only once it has caught up.
        self._planner = self.create_client(GetParameters, f"{NODE_NAME}/get_parameters")
        self._answer: Future | None = None
        self._asked_at = self._asked_really_at = -math.inf
        self.create_timer(TICK, self._on_timer, clock=NodeClock(clock_type=ClockType.STEADY_TIME))
        partition = self._vehicle.server.network["GZ_PARTITION"]
        self.get_logger().info(f"Hovering at {values['start']}. For `gz`, set GZ_PARTITION={partition}.")

    def destroy_node(self) -> None:
        self._vehicle.close()
        super().destroy_node()

    def _on_trajectory(self, message: bytes) -> None:
        try:
            reference = reference_from_bytes(message, self.values["frame_id"])
            self._vehicle.follow(reference, self._vehicle.time)
        except PlanningError as error:
            self.get_logger().warning(f"Ignored a trajectory. {error}")

    def _on_timer(self) -> None:
        vehicle = self._vehicle
        if os.getppid() != self._parent:  # What started us was killed, and Gazebo must not outlive it.
            raise SystemExit(1)
        if self._planner_lags():
            return
        try:
            vehicle.advance(vehicle.time + TICK)
        except PlanningError as error:
            self.get_logger().fatal(error.message)
            raise SystemExit(1) from None
        self._clock_out.publish(Clock(clock=stamp(vehicle.time)))
        self._publisher.publish(stamp(vehicle.time), vehicle.state)
        for scan in vehicle.take_scans():
            self._scan.publish(cloud_from_points(scan.points, self._publisher.scan_frame, stamp(scan.time)))

    def _planner_lags(self) -> bool:
        """Ask the planner something once a scan, and hold the clock until it has answered."""
        now = self._vehicle.time
        if now < self._asked_at + SCAN_PERIOD - TICK / 2:
            return False
        if self._answer and not self._answer.done():
            if (
                self._planner.service_is_ready()
                and time.monotonic() < self._asked_really_at + _PLANNER_PATIENCE
            ):
                return True
            self._planner.remove_pending_request(self._answer)
        self._answer = (
            self._planner.call_async(GetParameters.Request()) if self._planner.service_is_ready() else None
        )
        self._asked_at, self._asked_really_at = now, time.monotonic()
        return False


def main() -> None:
    run(GazeboSimNode)


if __name__ == "__main__":
    main()
