"""`stitcher_sim`: a simulated quadrotor that flies the planner's trajectory. It gives odometry and scans."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rclpy.qos import QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import LATCHED, clock_seconds, planner_config, run
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.ros.vehicle_publisher import SCAN_FRAME, VEHICLE_OPTIONS, VehiclePublisher
from stitcher_ros.sim.scanner import SCAN_RATE, Scanner, ScanningSimulator
from stitcher_ros.sim.simulator import Simulator
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.option import Option
from stitcher_ros.values.reference import Reference
from stitcher_ros.world.generated import load_points

OPTIONS = (
    *VEHICLE_OPTIONS,
    Option("map", "", "What the planner's sensor sees, if it has one: a map file, or a generated world."),
    Option("scan_rate", SCAN_RATE, "Scans a second.", 0.1, 50),
)

_PERIOD = 0.02  # Seconds between odometry messages.
_MOST_AT_ONCE = 0.1  # Seconds. A simulator that is catching up still publishes, and still listens.
_MAX_WAITING = 1_000  # Trajectories whose start it has yet to come to.


class SimNode(ConfiguredNode):
    """Keeps the simulator in step with the ROS clock."""

    def __init__(self) -> None:
        super().__init__("stitcher_sim", OPTIONS)
        # The sensor is the planner's, so that one parameter file describes it once.
        self._planner = planner_config(self)
        self._simulator = self._new_simulator()
        self._publisher = VehiclePublisher(self, self.values["frame_id"], self.values["child_frame_id"])
        self._waiting: deque[Reference] = deque(maxlen=_MAX_WAITING)
        every_one = QoSProfile(depth=_MAX_WAITING, durability=LATCHED.durability)
        self.create_subscription(
            MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, every_one, raw=True
        )
        self.create_timer(_PERIOD, self._on_timer)
        self.get_logger().info(f"Hovering at {self.values['start']}.")

    def _new_simulator(self) -> Simulator:
        sensor, start = self._planner.sensor, self.values["start"]
        if sensor.build() is None:
            return Simulator(start, now=clock_seconds(self))
        if not self.values["map"]:
            raise invalid_input(
                "The sensor needs a world to see. Set the parameter `map` to a file or a world."
            )
        points = load_points(self.values["map"], self._planner.map.clearance / 2)
        self._scan = self.create_publisher(PointCloud2, "scan", 1)
        scanner = Scanner(points, sensor, self.values["scan_rate"])
        simulator = ScanningSimulator(scanner, start, clock_seconds(self))
        simulator.take_scans()  # It compiles, or loads, before the clock matters.
        return simulator

    def _on_trajectory(self, message: bytes) -> None:
        with self._refusals():
            self._waiting.append(reference_from_bytes(message, self.values["frame_id"]))
        self._follow_those_due()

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
        stamp = Time(seconds=self._simulator.time).to_msg()
        self._publisher.publish(stamp, self._simulator.state)
        if isinstance(self._simulator, ScanningSimulator):
            for scan in self._simulator.take_scans():
                self._scan.publish(cloud_from_points(scan.points, SCAN_FRAME, stamp))


def main() -> None:
    run(SimNode)


if __name__ == "__main__":
    main()
