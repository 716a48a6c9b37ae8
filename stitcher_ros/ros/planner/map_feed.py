"""From clouds on a topic, whatever their publisher's QoS, to finished maps."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.ros.clouds import points_from_cloud
from stitcher_ros.ros.frames import Frames, UnknownFrameError
from stitcher_ros.ros.planner.map_builder import MapBuilder
from stitcher_ros.ros.runtime import LATCHED
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

# No one subscription will do. Only the first hears a best-effort publisher, but it may lose a large
# cloud; only the last gets a latched one. The executor takes them in this order, the least sure first.
_PROFILES = (QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT), QoSProfile(depth=1), LATCHED)
_REMEMBERED_CLOUDS = 16
_FINGERPRINT_BYTES = 1024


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


class MapFeed:
    """Calls `on_map(map or error, build number)` after each build, and `on_refusal` for a bad cloud."""

    def __init__(
        self,
        node: Node,
        frames: Frames,
        config: Config,
        on_map: Callable[[ObstacleMap | PlanningError, int], None],
        on_refusal: Callable[[News], None],
    ) -> None:
        self.maps_built, self.build_ms = 0, 0.0
        self._frames, self._config, self._on_map, self._on_refusal = frames, config, on_map, on_refusal
        self._echoes = Echoes()
        self._unplaced: tuple[Header, Array] | None = None  # A cloud whose transform may yet come.
        self._built = node.create_guard_condition(self._on_built)
        self._builder = MapBuilder(self._wake)
        for index, profile in enumerate(_PROFILES):
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)  # A mismatch is expected.
            callback = partial(self._on_cloud, index)
            node.create_subscription(
                PointCloud2, "map_cloud", callback, profile, event_callbacks=quiet, raw=True
            )

    @property
    def build_due(self) -> int | None:
        """The number of the build that will hold every cloud so far, unless it is done."""
        builder = self._builder
        return builder.submitted if builder.submitted > builder.settled else None

    def reconfigure(self, config: Config) -> None:
        """Build the last cloud again, and later ones, with another clearance, resolution or bounds."""
        self._config = config
        self._builder.submit(config)

    def retry(self) -> None:
        """A latched cloud comes only once, and may come before its transform does."""
        if self._unplaced:
            with suppress(PlanningError):
                self._submit(*self._unplaced)

    def _on_cloud(self, subscription: int, data: bytes) -> None:
        if not self._echoes.is_new(data, subscription):
            return
        cloud = deserialize_message(data, PointCloud2)
        try:
            points = points_from_cloud(cloud)
            self._submit(cloud.header, points)
        except PlanningError as error:
            if isinstance(error, UnknownFrameError) and self._frames.has_tf2:
                self._unplaced = (cloud.header, points)
            code = error.code if error.code == ErrorCode.MAP_TOO_LARGE else Code.INVALID_CLOUD
            self._on_refusal(News(code, error.message))

    def _submit(self, header: Header, points: Array) -> None:
        frame = self._frames.lookup("cloud", header)
        self._unplaced = None
        self._builder.submit(self._config, frame.apply(points) if frame else points)

    def _wake(self) -> None:
        with suppress(InvalidHandle):  # The node may be gone by the time that a build ends.
            self._built.trigger()

    def _on_built(self) -> None:
        if build := self._builder.take():
            self.maps_built += isinstance(build.outcome, ObstacleMap)
            self.build_ms = build.milliseconds
            self._on_map(build.outcome, self._builder.settled)
