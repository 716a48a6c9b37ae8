"""`stitcher_sim`: a simulated quadrotor that flies the planner's trajectory. It gives odometry and scans."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rclpy.qos import QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC, on_landed
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import LATCHED, clock_seconds, planner_config, run
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.ros.vehicle_publisher import VEHICLE_OPTIONS, VehiclePublisher, check_simulated
from stitcher_ros.sim.conditions import Conditions
from stitcher_ros.sim.dynamics import DEFAULT_VEHICLE
from stitcher_ros.sim.ground import Ground
from stitcher_ros.sim.scanner import SCAN_RATE, ScanningSimulator
from stitcher_ros.sim.sensor import SURFACE_SPACING
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.option import Option, group_of, options_of
from stitcher_ros.values.reference import Reference
from stitcher_ros.world.generated import load_points

OPTIONS = (
    *VEHICLE_OPTIONS,
    Option(
        "map", "", "The world that it stands on and that its sensor sees: a map file, or a world of ours."
    ),
    Option("scan_rate", SCAN_RATE, "Scans a second.", 0.1, 50),
    *options_of(Conditions),
)

_PERIOD = 0.02  # Seconds between odometry messages.
_MOST_AT_ONCE = 0.1  # Seconds. A simulator that is catching up still publishes, and still listens.
_MAX_WAITING = 1_000  # Trajectories whose start it has yet to come to.


class SimNode(ConfiguredNode):
    """Keeps the simulator in step with the ROS clock."""

    def __init__(self) -> None:
        super().__init__("stitcher_sim", OPTIONS)
        # The vehicle and its sensor are the planner's, so that one parameter file describes them once.
        self._planner = planner_config(self)
        check_simulated(self._planner.sensor)
        self._simulator = self._new_simulator()
        vehicle = self._planner.limits.vehicle or DEFAULT_VEHICLE
        self._publisher = VehiclePublisher(
            self, self._planner.sensor, vehicle.arm_length, vehicle.outer_radius
        )
        self._waiting: deque[Reference] = deque(maxlen=_MAX_WAITING)
        every_one = QoSProfile(depth=_MAX_WAITING, durability=LATCHED.durability)
        self.create_subscription(
            MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, every_one, raw=True
        )
        self._landed_at = math.inf  # When the planner landed, until the simulation has come that far.
        on_landed(self, self._on_landed)
        self.create_timer(_PERIOD, self._on_timer)
        self.get_logger().info(f"Hovering at {self.values['start']}.")

    def _new_simulator(self) -> ScanningSimulator:
        values, ground = self.values, self._load_ground()
        start, conditions = (
            ground.lifted(values["start"]) if ground else values["start"],
            group_of(Conditions, values),
        )
        simulator = ScanningSimulator(
            self._planner, conditions, ground, start, clock_seconds(self), values["scan_rate"]
        )
        if self._planner.sensor.build():
            self._scan = self.create_publisher(PointCloud2, "scan", 1)
        simulator.take_scans()  # It compiles, or loads, before the clock matters.
        return simulator

    def _load_ground(self) -> Ground | None:
        """The world in `map`. With no sensor, a flight can do without it."""
        if not self.values["map"]:
            return None
        try:
            return Ground(
                load_points(self.values["map"], min(self._planner.map.clearance / 2, SURFACE_SPACING))
            )
        except PlanningError as error:
            if self._planner.sensor.build():
                raise
            self.get_logger().warning(f"The vehicle has no ground to stand on. {error}")
            return None

    def _on_trajectory(self, message: bytes) -> None:
        with self._refusals():
            self._waiting.append(reference_from_bytes(message, self.values["frame_id"]))
        self._follow_those_due()

    def _on_landed(self) -> None:
        self._landed_at = clock_seconds(self)

    def _follow_those_due(self) -> float:
        """Gives how far it may then simulate. One that is behind its clock takes each trajectory in turn."""
        now = clock_seconds(self)
        while self._waiting:
            if (start := min(self._waiting[0].start_time, now)) > self._simulator.time + _MOST_AT_ONCE:
                return start
            with self._refusals():
                self._simulator.follow(self._waiting.popleft(), now)
        return now

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except PlanningError as error:
            self.get_logger().warning(f"Ignored a trajectory. {error}")

    def _on_timer(self) -> None:
        self._simulator.advance(self._follow_those_due(), _MOST_AT_ONCE)
        if self._simulator.time >= self._landed_at:
            self._landed_at = math.inf
            self._simulator.touch_down()
        stamp = Time(seconds=self._simulator.time).to_msg()
        self._publisher.publish(stamp, self._simulator.state)
        for scan in self._simulator.take_scans():
            self._scan.publish(cloud_from_points(scan.points, self._publisher.scan_frame, stamp))


def main() -> None:
    run(SimNode)


if __name__ == "__main__":
    main()
