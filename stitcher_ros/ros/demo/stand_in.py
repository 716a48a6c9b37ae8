"""A vehicle for the node's benchmark. It is exactly on its reference, in a forest that repeats for ever."""

import math

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2

from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.ros.clouds import cloud_from_points, data_offset
from stitcher_ros.ros.demo.operator import FRAME, Operator, Vehicle
from stitcher_ros.ros.followers import BODY_FRAME, odometry_message
from stitcher_ros.sim.scanner import IdealVehicle, Scan, Scanner
from stitcher_ros.sim.simulator import VehicleState
from stitcher_ros.values.state import Array
from stitcher_ros.world.generated import START, generated_world

_LENGTH = 40.0  # Metres, of the generated forest. `START` is in a glade at its middle.
_BOUNDS = [-_LENGTH / 2, -18.0, 0.5, 1e5, 18.0, 5.0]
_CAMERA_POINT_BYTES = 24  # As Gazebo's camera sends them.
_EVERY_TIME = 1e3  # Scans a second.


class _EndlessScanner(Scanner):
    def __init__(self, options: SensorOptions) -> None:
        forest = generated_world("forest")
        super().__init__(
            np.vstack([forest + np.array([x, 0, 0]) for x in (-_LENGTH, 0, _LENGTH)]), options, _EVERY_TIME
        )

    def take(self, state: VehicleState, time: float) -> list[Scan]:
        x, y, z = state.position
        return super().take(state._replace(position=np.array([math.remainder(x, _LENGTH), y, z])), time)


class StandIn:
    """Publishes `odom` and `scan` when it is told to. `parameters` are the planner's that go with it."""

    def __init__(self, sensor: str) -> None:
        self.parameters = {"sensor.name": sensor, "map.bounds": _BOUNDS}
        self.sent = 0
        self._body = IdealVehicle(_EndlessScanner(SensorOptions(name=sensor)), START)

    @property
    def position(self) -> Array:
        return self._body.state.position

    def far_ahead(self, side: float) -> tuple[float, float, float]:
        return float(self.position[0]) + _LENGTH, side, START[2]

    def glade_past(self, distance: float) -> tuple[float, float, float]:
        return _LENGTH * math.ceil(distance / _LENGTH), START[1], START[2]

    def join(self, node: Node, vehicle: Vehicle, operator: Operator) -> None:
        self._vehicle = vehicle
        self._odometry, self._scans = (
            node.create_publisher(Odometry, "odom", 10),
            node.create_publisher(PointCloud2, "scan", 1),
        )
        operator.wait(
            lambda: self._scans.get_subscription_count() and self._odometry.get_subscription_count() > 1,
            "the planner",
        )

    def measure(self, now: float, pixels: tuple[int, int] | None = None) -> None:
        """Publish odometry and a scan. With `pixels`, its returns are repeated to fill a camera's picture."""
        if self._vehicle.references:
            self._body.follow(self._vehicle.references[-1], now)
            del self._vehicle.references[:-1]
        self._body.advance(now)
        stamp = Time(seconds=now).to_msg()
        self._odometry.publish(odometry_message(stamp, FRAME, *self._body.state))
        for scan in self._body.take_scans():
            cloud = cloud_from_points(scan.points[:0] if pixels else scan.points, BODY_FRAME, stamp)
            self._scans.publish(_picture(cloud, scan.points, pixels) if pixels else cloud)
            self.sent += 1


def _picture(empty: PointCloud2, returns: Array, pixels: tuple[int, int]) -> bytes:
    """The serialised cloud. To fill a message and then serialise that would take a core of its own."""
    (empty.height, empty.width), count = pixels, math.prod(pixels)
    empty.point_step, empty.row_step = _CAMERA_POINT_BYTES, _CAMERA_POINT_BYTES * empty.width
    records = np.full((max(len(returns), 1), _CAMERA_POINT_BYTES // 4), np.inf, np.float32)
    records[: len(returns), :3] = returns
    data = records.repeat(np.diff(np.linspace(0, count, len(records) + 1).astype(int)), axis=0)
    head = serialize_message(empty)
    length = np.uint32(data.nbytes).tobytes()
    return b"".join((head[: data_offset(head)], length, data.data, bytes(4)))
