"""What the pilot flies on: whole maps from `map_cloud`, or a live map from `scan` with those as its prior."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import FlightState, News
from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.frames import Frames, Placement
from stitcher_ros.ros.planner.display import LazyPublisher
from stitcher_ros.ros.planner.map_feed import MapFeed, changes_the_map
from stitcher_ros.ros.planner.map_saver import MapSaver
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.checks import Box
from stitcher_ros.world.obstacle_map import ObstacleMap

_DRAWING_PERIOD = 0.5  # Seconds between two messages on ~/live_map.
_DRAWN_POINTS = 50_000


class KnownWorld:
    """Hands each map to the pilot, and then calls `on_change`, with whether the status should tell of it.

    Nothing is built until `compiled` is set. `places` gives where the vehicle is and will be.
    """

    odometry_depth = 1  # Only the newest matters.

    def __init__(
        self,
        node: Node,
        pilot: Pilot,
        frames: Frames,
        compiled: threading.Event,
        places: Callable[[], Array],
        on_change: Callable[[bool], None],
    ) -> None:
        self.bounds: Box | None = None  # Of the map in use.
        self._pilot, self._on_change = pilot, on_change
        self._maps = MapFeed(node, frames, pilot.config, self._on_map, places, compiled)

    @property
    def build_due(self) -> int | None:
        """The number of a map that is on its way, and that a goal may wait for."""
        return self._maps.build_due

    @property
    def figures(self) -> dict[str, float]:
        return {"maps": self._maps.maps_built, "map_ms": self._maps.build_ms}

    def begin(self) -> None:
        """Hear that the kernels are ready."""

    def observe(self, message: Odometry, body: Placement, time: float) -> None:
        """Hear odometry, and the pose in the world that it gives."""

    def retry(self) -> None:
        """Take up what has waited for odometry."""

    def tick(self) -> None:
        """Call it often."""
        self._maps.retry()

    def reconfigure(self, config: Config) -> None:
        """Take new parameters, or raise PlanningError."""
        self._maps.reconfigure(config)

    def _on_map(self, world: ObstacleMap | News, build: int) -> None:
        if isinstance(world, ObstacleMap):
            self.bounds = world.bounds
        self._pilot.set_map(world, build)
        self._on_change(True)


class LiveWorld(KnownWorld):
    """Hands the pilot one map, which scans then change in place."""

    odometry_depth = 20  # Each may be the pose of a scan.

    def __init__(
        self,
        node: Node,
        pilot: Pilot,
        frames: Frames,
        compiled: threading.Event,
        on_change: Callable[[bool], None],
    ) -> None:
        # The map's memory takes as long to write as SciPy takes to import, which only scans need.
        with ThreadPoolExecutor(1) as second_core:
            made = second_core.submit(pilot.config.sensor.live_map, pilot.config.map)
            from stitcher_ros.ros.planner.scan_feed import ScanFeed
            from stitcher_ros.ros.planner.scan_poses import OdometryTrack

        # A prior does not bound the flight, so no place needs to lie within it.
        super().__init__(node, pilot, frames, compiled, lambda: np.empty((0, 3)), on_change)
        self._map = made.result()
        self._odometry = OdometryTrack()
        self._feeds = [
            ScanFeed(node, frames, self._odometry, pilot, group, lambda: on_change(False))
            for group in pilot.config.sensors
        ]
        self._has_begun = False
        self._saver = MapSaver(node, pilot, lambda: self._map if self._has_begun else None)
        self._drawing = LazyPublisher(node, PointCloud2, "~/live_map", _DRAWING_PERIOD)

    @property
    def build_due(self) -> None:
        return None

    @property
    def figures(self) -> dict[str, float]:
        last = max(self._feeds, key=lambda feed: feed.taken_at)
        count = sum(feed.count for feed in self._feeds)
        return super().figures | {"scans": count, "scan_ms": last.took_ms, "scan_age_ms": last.age_ms}

    def begin(self) -> None:
        self._has_begun, self.bounds = True, self._map.bounds
        for feed in self._feeds:
            feed.begin(self._map)
        self._pilot.set_map(self._map)

    def observe(self, message: Odometry, body: Placement, time: float) -> None:
        self._odometry.observe(body, time, message.header.frame_id, message.child_frame_id)

    def retry(self) -> None:
        for feed in self._feeds:
            feed.retry()

    def tick(self) -> None:
        super().tick()
        for feed in self._feeds:
            feed.retry()
            feed.match_publishers()
        if self._has_begun and self._drawing.is_due((self._map, self._map.revision)):
            points = self._map.occupied(_DRAWN_POINTS)
            self._drawing.publish(cloud_from_points(points, self._pilot.config.frame_id))

    def reconfigure(self, config: Config) -> None:
        if changes_the_map(self._pilot.config, config):
            if self._pilot.status.state in (FlightState.FLYING, FlightState.STOPPING):
                raise invalid_input(
                    "A change of map.* would forget all that the scans have seen. Stop first."
                )
            self._map = config.sensor.live_map(config.map)
            if self._has_begun:
                self.begin()
        super().reconfigure(config)

    def _on_map(self, world: ObstacleMap | News, build: int) -> None:
        if isinstance(world, News):
            self._pilot.report(world)
        else:
            self._map.set_prior(world, replace=self._maps.has_moved)
        self._on_change(True)


def world_feed(
    node: Node,
    pilot: Pilot,
    frames: Frames,
    compiled: threading.Event,
    places: Callable[[], Array],
    on_change: Callable[[bool], None],
) -> KnownWorld:
    """The kind that the pilot's parameters ask for."""
    if pilot.config.sensor.build():
        return LiveWorld(node, pilot, frames, compiled, on_change)
    return KnownWorld(node, pilot, frames, compiled, places, on_change)
