"""A subscription to a sensor's topic, which follows its publisher's QoS and notices one of another type."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo

from stitcher_ros.formats.scans.conventions import TYPE_CURES
from stitcher_ros.ros.runtime import LATCHED, quiet_events
from stitcher_ros.values.errors import invalid_input

_SILENCE = 0.25  # Seconds with no message, after which the publishers are looked at.
_CURES = TYPE_CURES | {
    "Image": "For a depth image, set the sensor's name to depth, and remap depth/image to it.",
    "PointCloud2": "For a cloud, give the sensor another name than depth, and remap scan to it.",
}


class SensorTopic:
    """Calls `on_message` with each newest message, as its bytes."""

    def __init__(self, node: Node, kind: type, topic: str, on_message: Callable[[bytes], None]) -> None:
        self._node, self._kind, self._topic, self._on_message = node, kind, topic, on_message
        self._heard_at = time.monotonic()
        self._subscription = self._subscribe(QoSProfile(depth=1))

    @property
    def name(self) -> str:
        """The topic, once remapped."""
        return str(self._subscription.topic_name)

    def match_publishers(self) -> None:
        """Call it often. Raises PlanningError while all that is published there is of another type."""
        if time.monotonic() - self._heard_at < _SILENCE:
            return
        self._heard_at, wanted = time.monotonic(), self._kind.__name__
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        offers = [info.qos_profile for info in publishers if _kind_of(info) == wanted]
        if publishers and not offers:
            cure = _CURES.get(_kind_of(publishers[0]), "Remap the topic.")
            raise invalid_input(f"{self.name} carries {publishers[0].topic_type}, not {wanted}. {cure}")
        profile, old = QoSProfile(depth=1), self._subscription.qos_profile
        # Best effort loses most large messages, but nothing else hears a publisher that offers no more.
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        elif self._kind is CameraInfo and all(offer.durability == LATCHED.durability for offer in offers):
            profile.durability = LATCHED.durability  # It may have been sent once, long ago.
        if offers and (profile.reliability, profile.durability) != (old.reliability, old.durability):
            self._node.destroy_subscription(self._subscription)
            self._subscription = self._subscribe(profile)

    def _subscribe(self, profile: QoSProfile) -> Any:
        return self._node.create_subscription(
            self._kind, self._topic, self._hear, profile, event_callbacks=quiet_events(), raw=True
        )

    def _hear(self, message: bytes) -> None:
        self._heard_at = time.monotonic()
        self._on_message(message)


def _kind_of(publisher: Any) -> str:
    return str(publisher.topic_type).rpartition("/")[2]
