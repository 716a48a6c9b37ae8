"""`~/inhibit`: the word of whoever holds the controls that the vehicle would not follow a flight."""

import time
from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import String

from stitcher_ros.ros.runtime import LATCHED

_LONGEST = 500  # Characters of a reason that are kept.
_PATIENCE = 0.5  # Seconds. A message can outrun the news that its publisher exists.


class Inhibition:
    """Calls `on_change` with each new reason, and with an empty one when that or its publisher goes."""

    def __init__(self, node: Node, on_change: Callable[[str], None]) -> None:
        self._node, self._on_change = node, on_change
        self.reason, self._seen_at = "", 0.0
        self._subscription = node.create_subscription(String, "~/inhibit", self._on_message, LATCHED)

    def watch(self) -> None:
        """Call it often."""
        if not self.reason:
            return
        if self._node.count_publishers(self._subscription.topic_name):
            self._seen_at = time.monotonic()
        elif time.monotonic() - self._seen_at > _PATIENCE:
            self._on_message(String())

    def _on_message(self, message: String) -> None:
        self._seen_at = time.monotonic()
        if (reason := message.data[:_LONGEST]) != self.reason:
            self.reason = reason
            self._on_change(reason)
