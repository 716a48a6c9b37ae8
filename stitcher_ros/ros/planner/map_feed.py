"""From clouds on a topic, whatever their publisher's QoS, to finished maps."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.ros.clouds import is_empty, points_from_cloud
from stitcher_ros.ros.frames import DRIFT, Anchor, Frames, UnknownFrameError
from stitcher_ros.ros.planner.map_bounds import BoundsKeeper
from stitcher_ros.ros.planner.map_builder import MapBuilder
from stitcher_ros.ros.runtime import LATCHED, quiet_events, waker
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

# No one subscription will do. Only the first hears a best-effort publisher, but it may lose a large
# cloud; only the last gets a latched one. The executor takes them in this order, the least sure first.
_PROFILES = (QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT), QoSProfile(depth=1), LATCHED)
_REMEMBERED_CLOUDS = 16
_FINGERPRINT_BYTES = 1024
_FOLLOW_PERIOD = 1.0  # Seconds, at least, between two builds of a cloud whose frame keeps moving.
_FOLLOW_SAMPLES = 1_000  # Of its points, by which that is measured.


class Echoes:
    """Tells a new publication from the copies of it that reach the other subscriptions."""

    def __init__(self) -> None:
        self._heard_by: OrderedDict[tuple[int, bytes], set[int]] = OrderedDict()
        self._source: int | None = None  # The subscription that gave the cloud now in use.

    def is_new(self, data: bytes, subscription: int) -> bool:
        # A partial fingerprint is enough: no subscription hears one publication twice.
        stride = len(data) // _FINGERPRINT_BYTES | 1
        key = (len(data), data[:_FINGERPRINT_BYTES] + data[::stride])
        heard_by = self._heard_by.pop(key, set())
        fresh = not heard_by or subscription in heard_by
        self._heard_by[key] = {subscription} if fresh else heard_by | {subscription}
        if len(self._heard_by) > _REMEMBERED_CLOUDS:
            self._heard_by.popitem(last=False)
        # A cloud that one subscription lost may reach another late, and displace a newer one. But each
        # hears in order, so whatever comes next on that one is newer, even if it has been used before.
        if new := fresh or subscription == self._source:
            self._source = subscription
        return new


def changes_the_map(old: Config, new: Config) -> bool:
    return replace(old.map, allow_wipe=new.map.allow_wipe) != new.map


class MapFeed:
    """Calls `on_map` with each map and the number of its build, or with what was wrong.

    `places` gives the positions (n, 3) of the vehicle and of what is left of its flight.
    """

    def __init__(
        self,
        node: Node,
        frames: Frames,
        config: Config,
        on_map: Callable[[ObstacleMap | News, int], None],
        places: Callable[[], Array],
        may_build: threading.Event,
    ) -> None:
        self.maps_built, self.build_ms = 0, 0.0
        self.has_moved = False  # Whether the latest cloud has been carried along with its frame.
        self._anchor: Anchor | None = None
        self._placed_at = 0.0
        self._frames, self._config, self._on_map, self._places = frames, config, on_map, places
        self._echoes, self._bounds = Echoes(), BoundsKeeper()
        self._unplaced: tuple[Header, Array] | None = None  # A cloud whose transform may yet come.
        self._builder = MapBuilder(waker(node, self._on_built), may_build)
        for index, profile in enumerate(_PROFILES):
            callback = partial(self._on_cloud, index)
            node.create_subscription(
                PointCloud2, "map_cloud", callback, profile, event_callbacks=quiet_events(), raw=True
            )

    @property
    def build_due(self) -> int | None:
        """The number of the build that will hold every cloud so far, unless it is done."""
        builder = self._builder
        return builder.submitted if builder.submitted > builder.settled else None

    def reconfigure(self, config: Config) -> None:
        """Take new parameters. If they change the map, the last cloud is built again."""
        old, self._config = self._config, config
        if old.map.bounds != config.map.bounds:
            self._bounds = BoundsKeeper()
        if changes_the_map(old, config):
            self._build()

    def retry(self) -> None:
        """Place a cloud that came before its transform did, or build one again whose frame has moved."""
        if self._unplaced:
            with suppress(PlanningError):
                self._place(*self._unplaced)
        points = self._builder.points
        if self._anchor and points is not None and time.monotonic() - self._placed_at > _FOLLOW_PERIOD:
            some = points[:: len(points) // _FOLLOW_SAMPLES + 1]
            if move := self._anchor.follow(some, DRIFT * self._config.map.clearance):
                self.has_moved, self._placed_at = True, time.monotonic()
                self._build(move.apply(points))

    def _on_cloud(self, subscription: int, data: bytes) -> None:
        if not self._echoes.is_new(data, subscription):
            return
        cloud = deserialize_message(data, PointCloud2)
        try:
            if is_empty(cloud):
                self._wipe()
            else:
                points = points_from_cloud(cloud)
                self._place(cloud.header, points)
        except PlanningError as error:
            if isinstance(error, UnknownFrameError) and self._frames.has_tf2:
                self._unplaced = (cloud.header, points)
            code = error.code if error.code == ErrorCode.MAP_TOO_LARGE else Code.INVALID_CLOUD
            self._on_map(News(code, error.message), 0)

    def _place(self, header: Header, points: Array) -> None:
        frame = self._frames.lookup("cloud", header)
        self._unplaced, self.has_moved = None, False
        self._anchor = self._frames.anchor(header)
        self._build(frame.apply(points) if frame else points)

    def _wipe(self) -> None:
        options, last = self._config.map, self._builder.points
        if options.box is None:
            raise invalid_input(
                "The cloud is empty, so it has no box to fly in. For open space, set map.bounds."
            )
        if not options.allow_wipe and (self._unplaced or (last is not None and len(last))):
            raise invalid_input(
                "The cloud is empty, as from a mapper that has restarted, so the last map stands. "
                "If the space is open now, set map.allow_wipe."
            )
        self._unplaced = None
        self._build(np.empty((0, 3)))

    def _build(self, points: Array | None = None) -> None:
        self._builder.submit(self._config, points, self._bounds.kept)

    def _on_built(self) -> None:
        if (build := self._builder.take()) is None:
            return
        self.build_ms, outcome = build.milliseconds, build.outcome
        if isinstance(outcome, PlanningError):
            self._on_map(News.of(outcome), self._builder.settled)
        elif self._config.map.box or self._bounds.accepts(outcome.bounds, build.widened, self._places()):
            self.maps_built += 1
            self._on_map(outcome, self._builder.settled)
        else:
            self._build()
