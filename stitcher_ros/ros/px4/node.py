"""stitcher_px4: flies the planner's trajectories on PX4, and publishes PX4's estimate as odometry."""

import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import fields

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from rclpy.time import Time
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.px4.control import Reply
from stitcher_ros.px4.frames import MapFrame
from stitcher_ros.px4.link import Link
from stitcher_ros.px4.offboard import Offboard
from stitcher_ros.px4.state import BridgeSettings
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC, odometry_message, on_landed
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.px4.dds import DdsLink
from stitcher_ros.ros.px4.options import OPTIONS
from stitcher_ros.ros.px4.planner_client import PlannerClient
from stitcher_ros.ros.px4.status import StatusPublisher
from stitcher_ros.ros.runtime import clock_seconds, run
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.values.errors import PlanningError, invalid_input

_CONTROL_PERIOD = 0.02  # Seconds.
_REVIEW_PERIOD = 1.0
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Px4Node(ConfiguredNode):
    """Converts between ROS and the offboard state machine, which makes every decision."""

    def __init__(self) -> None:
        super().__init__("stitcher_px4", OPTIONS)
        self._link = self._open_link()
        frame = MapFrame(self.values["origin"], math.radians(self.values["origin_yaw_deg"]))
        settings = BridgeSettings(**{field.name: self.values[field.name] for field in fields(BridgeSettings)})
        self._offboard = Offboard(self._link, frame, settings, clock_seconds(self))
        self._planner = PlannerClient(self)
        self._status = StatusPublisher(self)

        self._odometry = self.create_publisher(Odometry, "odom", 10)
        if settings.origin_topic:
            try:
                self.create_subscription(Odometry, settings.origin_topic, self._on_truth, _LATEST)
            except InvalidTopicNameException as error:
                raise invalid_input(f"origin_topic is not a topic's name. {error}") from error
        # Not latched: a trajectory from before this node started must never be heard.
        self.create_subscription(MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, 1, raw=True)
        on_landed(self, self._offboard.touch_down)
        waiting = ReentrantCallbackGroup()  # The loop, and ~/land, go on while ~/takeoff awaits its answer.
        self.create_service(
            Trigger, "~/takeoff", self._serve(self._offboard.take_off), callback_group=waiting
        )
        self.create_service(Trigger, "~/land", self._serve(self._offboard.land), callback_group=waiting)

        # A timer on the system clock would stall if that clock were set back.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        simulated = self.get_parameter("use_sim_time").value
        self.create_timer(_CONTROL_PERIOD, self._on_step, clock=self.get_clock() if simulated else steady)
        self.create_timer(_REVIEW_PERIOD, self._review, clock=steady)
        self._report()

    def destroy_node(self) -> None:
        """Hand the vehicle back to PX4 before going."""
        for timer in self.timers:
            timer.cancel()
        self._offboard.close(self._spin_for)
        self._report()
        super().destroy_node()

    def _open_link(self) -> Link:
        if self.values["link"] == "dds":
            try:
                return DdsLink(self, self.values["dds_namespace"])
            except InvalidTopicNameException as error:
                raise invalid_input(f"dds_namespace cannot be part of a topic's name. {error}") from error
        try:
            from stitcher_ros.px4.mavlink import MavlinkLink
        except ImportError as error:
            raise invalid_input(f"The mavlink link needs `pip install pymavlink`: {error}.") from error
        return MavlinkLink(self.values["mavlink_url"], self.values["mavlink_system"])

    def _on_step(self) -> None:
        if (estimate := self._offboard.step(clock_seconds(self))) is not None:
            stamp = Time(seconds=self._offboard.stamp(estimate)).to_msg()
            state = estimate.position, estimate.velocity, estimate.attitude, estimate.body_rate
            self._odometry.publish(odometry_message(stamp, self.values["frame_id"], *state))
        self._report()

    def _on_truth(self, message: Odometry) -> None:
        position = message.pose.pose.position
        self._offboard.place(np.array([position.x, position.y, position.z]))

    def _on_trajectory(self, data: bytes) -> None:
        try:
            self._offboard.follow(reference_from_bytes(data, self.values["frame_id"]), clock_seconds(self))
        except PlanningError as error:
            self._offboard.ignore(error.message)

    def _serve(self, action: Callable[[Reply], None]) -> Callable[..., Awaitable[Trigger.Response]]:
        async def callback(_request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            answer = Future(executor=self.executor)
            action(lambda success, message: answer.set_result((success, message)))
            response.success, response.message = await answer
            return response

        return callback

    def _review(self) -> None:
        self._offboard.watch_clock()
        self._planner.ask_limits()
        self._report()
        self._status.review(self._offboard.warnings(self._planner.limits))

    def _report(self) -> None:
        self._planner.inhibit(self._offboard.inhibition)
        for update in self._offboard.take_updates():
            self._status.publish(update)

    def _spin_for(self, seconds: float) -> None:
        """Let time pass, in which the DDS link goes on hearing PX4."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self.executor.spin_once(left)


def main() -> None:
    """Run the node until Ctrl-C."""
    run(Px4Node)
