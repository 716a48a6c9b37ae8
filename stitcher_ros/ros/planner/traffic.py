"""The fleet's shared topic, and a tracker's reports of moving obstacles. `fleet.*` turns each on."""

import array
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from std_msgs.msg import UInt8MultiArray

from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.ros.frames import Frames
from stitcher_ros.ros.planner.inputs import Complaints, read_odometry
from stitcher_ros.ros.runtime import clock_seconds, seconds, take_waiting
from stitcher_ros.values.errors import PlanningError

FLEET_TOPIC = "/stitcher_fleet"

# Each message is whole and soon replaced, so to send a lost one again would only make the next late.
_PROFILE = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)


class Traffic:
    """Carries the pilot's announcements, and what it hears. It is silent and deaf until `begin`."""

    def __init__(self, node: Node, pilot: Pilot, frames: Frames) -> None:
        self._node, self._pilot, self._frames, self._options = node, pilot, frames, pilot.config.fleet
        self._publisher = None
        self._subscriptions: list[Subscription] = []
        self._complaints = Complaints(pilot)

    @property
    def is_on(self) -> bool:
        return bool(self._options.name or self._options.obstacle_radius)

    def begin(self) -> None:
        """Hear that the kernels are ready."""
        if self._options.name:
            self._publisher = self._node.create_publisher(UInt8MultiArray, FLEET_TOPIC, _PROFILE)
            self._subscribe(UInt8MultiArray, FLEET_TOPIC, self._on_announcement)
        if self._options.obstacle_radius:
            self._subscribe(Odometry, "obstacles", self._on_obstacle)

    def listen(self) -> None:
        """Call it before each update. The pilot takes silence for consent, so nothing may be left unread."""
        for subscription in self._subscriptions:
            for message in take_waiting(subscription):
                subscription.callback(message)

    def announce(self, now: float) -> None:
        """Call it after each update."""
        if self._publisher and (announcement := self._pilot.announce(now)):
            self._publisher.publish(UInt8MultiArray(data=array.array("B", announcement)))

    def _subscribe(self, kind: type, topic: str, callback: Callable[[Any], None]) -> None:
        self._subscriptions.append(self._node.create_subscription(kind, topic, callback, _PROFILE))

    def _on_announcement(self, message: UInt8MultiArray) -> None:
        self._pilot.hear(message.data, clock_seconds(self._node))

    def _on_obstacle(self, message: Odometry) -> None:
        try:
            state, _ = read_odometry(message, self._frames, "obstacle")
        except PlanningError as error:
            self._complaints.make(News(Code.INVALID_TRAFFIC, error.message))
        else:
            stamp = seconds(message.header.stamp) or clock_seconds(self._node)
            radius = self._options.obstacle_radius
            self._pilot.avoid(message.child_frame_id, state.position, state.velocity, radius, stamp)
