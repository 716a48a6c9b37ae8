"""From clouds on `scan` to a live map. Only the newest scan that has its pose is taken, so no delay grows."""

import time
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.ros.clouds import returns_from_cloud, split_cloud
from stitcher_ros.ros.frames import Frames, Placement
from stitcher_ros.ros.planner.scan_poses import ScanPoses
from stitcher_ros.ros.runtime import clock_seconds, quiet_events, seconds
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.world.live.image import MAX_SCAN_POINTS
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor

_TOPIC = "scan"
_MAX_WAITING = 4  # Scans that wait for their poses.
_SILENCE = 0.25  # Seconds with no scan, after which the publishers' QoS is looked at.


class _Scan(NamedTuple):
    cloud: PointCloud2
    data: memoryview
    time: float
    heard_at: float


class ScanFeed:
    """Adds scans to `world`, and calls `on_scan` after each. The world also hears what is wrong with one."""

    def __init__(self, node: Node, frames: Frames, pilot: Pilot, on_scan: Callable[[], None]) -> None:
        self.world: LiveMap | None = None  # Until there is one, scans are dropped.
        self.poses = ScanPoses(frames, Placement(*pilot.config.sensor.mounting()))
        self.figures = {"scans": 0.0, "scan_ms": 0.0, "scan_age_ms": 0.0}
        self._node, self._pilot, self._on_scan = node, pilot, on_scan
        self._sensor = cast(Sensor, pilot.config.sensor.build())
        self._waiting: list[_Scan] = []
        self._heard_at = time.monotonic()
        self._subscribe(ReliabilityPolicy.RELIABLE)

    def retry(self) -> None:
        """Take a scan whose pose has come since, or give up on one."""
        if self.world is None or not self._waiting:
            return
        now, began = clock_seconds(self._node), time.perf_counter()
        for index, scan in reversed(list(enumerate(self._waiting))):
            try:
                pose, frame = self.poses.find(scan.cloud.header, scan.time)
            except PlanningError as error:
                if 0.0 <= now - scan.heard_at < self._pilot.config.sensor.timeout:
                    continue
                self.world.feed.refusal = invalid_input(f"The scan has no pose. {error.message}")
                taken = False
            else:
                taken = self._add(self.world, scan, pose, frame)
            del self._waiting[: index + 1]
            self._on_scan()
            if taken:
                self.figures["scans"] += 1
                self.figures["scan_ms"] = (time.perf_counter() - began) * 1e3
                self.figures["scan_age_ms"] = (clock_seconds(self._node) - scan.time) * 1e3
            return

    def match_publishers(self) -> None:
        """Best effort loses most large clouds, but nothing else hears a publisher that offers no more."""
        if time.monotonic() - self._heard_at < _SILENCE:
            return
        self._heard_at = time.monotonic()
        offers = {info.qos_profile.reliability for info in self._node.get_publishers_info_by_topic(_TOPIC)}
        wanted = (
            ReliabilityPolicy.BEST_EFFORT
            if ReliabilityPolicy.BEST_EFFORT in offers
            else ReliabilityPolicy.RELIABLE
        )
        if offers and wanted != self._subscription.qos_profile.reliability:
            self._node.destroy_subscription(self._subscription)
            self._subscribe(wanted)

    def _subscribe(self, reliability: ReliabilityPolicy) -> None:
        profile = QoSProfile(depth=1, reliability=reliability)
        self._subscription = self._node.create_subscription(
            PointCloud2, _TOPIC, self._on_cloud, profile, event_callbacks=quiet_events(), raw=True
        )

    def _on_cloud(self, message: bytes) -> None:
        self._heard_at, now = time.monotonic(), clock_seconds(self._node)
        if self.world is None:
            return
        cloud, data = split_cloud(message)
        if (count := cloud.height * cloud.width) > MAX_SCAN_POINTS:
            self.world.feed.refusal = invalid_input(
                f"The scan has {count:,} points, and the limit is {MAX_SCAN_POINTS:,}. "
                "Lower the sensor's resolution."
            )
            self._on_scan()
            return
        self._waiting.append(_Scan(cloud, data, seconds(cloud.header.stamp) or now, now))
        self.retry()
        if len(self._waiting) > _MAX_WAITING:
            # Older ones get their poses first, unless odometry has passed them. The oldest names the fault.
            passed_by = self._waiting[1].time < self.poses.latest_time < self._waiting[-1].time
            del self._waiting[1 if passed_by else -1]

    def _add(self, world: LiveMap, scan: _Scan, pose: Placement, frame: Placement | None) -> bool:
        try:
            points = returns_from_cloud(scan.cloud, scan.data)
            if frame:
                with np.errstate(invalid="ignore"):
                    points = frame.apply(points)
            attitude = Rotation.from_matrix(pose.rotation).as_quat()
            world.add_scan(self._sensor, points, pose.translation, attitude, scan.time)
        except PlanningError as error:
            world.feed.refusal = error.with_traceback(None)  # Its frames would keep the scan alive.
            return False
        return True
