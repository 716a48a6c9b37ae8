"""The two ways in which a sensor's scans come: as clouds, or as depth images with a CameraInfo."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from stitcher_ros.formats.scans.depth_image import Pinhole, depth_points
from stitcher_ros.parameters.sensor import SensorGroup
from stitcher_ros.ros.clouds import returns_from_cloud, split_cloud, split_image
from stitcher_ros.ros.planner.sensor_topic import SensorTopic
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.sensor import Sensor

_TO_BODY = np.array([1, -1, -1], np.float32)  # From ahead, right and down.


class RawScan(NamedTuple):
    """A cloud or an image, with its data set apart and not yet read."""

    message: Any
    data: memoryview


class CloudSource:
    """Calls `on_scan` with each cloud on `scan`, or for the group `sensor2` on `scan2`."""

    def __init__(
        self, node: Node, group: str, options: SensorGroup, on_scan: Callable[[RawScan], None]
    ) -> None:
        self._sensor = cast(Sensor, options.build())
        topic = group.replace("sensor", "scan")
        self.topics = [
            SensorTopic(node, PointCloud2, topic, lambda data: on_scan(RawScan(*split_cloud(data))))
        ]

    def read(self, scan: RawScan) -> tuple[Sensor, Array]:
        """The sensor, and the scan's points (n, 3). Raises PlanningError."""
        return self._sensor, returns_from_cloud(*scan)


class DepthSource:
    """Calls `on_scan` with each image on `depth/image`, or for the group `sensor2` on `depth2/image`."""

    def __init__(
        self, node: Node, group: str, options: SensorGroup, on_scan: Callable[[RawScan], None]
    ) -> None:
        self._group, self._options, prefix = group, options, group.replace("sensor", "depth")
        self._info: bytes | None = None
        self._described: tuple[Pinhole, Sensor] | None = None
        self.topics = [
            SensorTopic(node, Image, f"{prefix}/image", lambda data: on_scan(RawScan(*split_image(data)))),
            SensorTopic(node, CameraInfo, f"{prefix}/camera_info", self._on_info),
        ]

    def read(self, scan: RawScan) -> tuple[Sensor, Array]:
        """The sensor as the latest CameraInfo has it, and the image's points (n, 3). Raises PlanningError."""
        if self._info is None:
            raise invalid_input(
                f"Depth images come, and no CameraInfo has come on {self.topics[1].name}. Remap that to the "
                "camera_info beside the image's topic."
            )
        camera = Pinhole.of(deserialize_message(self._info, CameraInfo))
        if self._described is None or self._described[0] != camera:
            self._described = camera, cast(Sensor, self._options.build(camera, self._group))
        sensor, points = self._described[1], depth_points(*scan, camera)
        return sensor, points if sensor.optical else points[:, [2, 0, 1]] * _TO_BODY

    def _on_info(self, message: bytes) -> None:
        self._info = message
