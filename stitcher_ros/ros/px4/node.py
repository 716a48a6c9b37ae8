"""stitcher_px4: flies the planner's trajectories on PX4, and publishes PX4's estimate as odometry."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import fields

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.task import Future
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.px4.control import Reply
from stitcher_ros.px4.envelope import excesses, failsafe_warnings
from stitcher_ros.px4.frames import MapFrame
from stitcher_ros.px4.link import Link
from stitcher_ros.px4.offboard import Offboard
from stitcher_ros.px4.state import BridgeSettings, Code
from stitcher_ros.ros.followers import TRAJECTORY_TOPIC, odometry_message
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.px4.dds import DdsLink
from stitcher_ros.ros.px4.planner_client import PlannerClient
from stitcher_ros.ros.runtime import LATCHED, clock_seconds, run
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.option import Option

_DEFAULT = BridgeSettings()
OPTIONS = (
    Option("frame_id", "map", "The map's frame, with z up."),
    Option("link", "mavlink", "How to reach PX4.", choices=("mavlink", "dds")),
    Option("mavlink_url", "udpin:127.0.0.1:14540", "udpin:HOST:PORT, udpout:HOST:PORT or DEVICE,BAUD."),
    Option("mavlink_system", 0, "The vehicle's MAV_SYS_ID, or 0 for the first PX4 that is heard.", 0, 255),
    Option("dds_namespace", "", "What stands before /fmu in PX4's topics, such as px4_1."),
    Option("origin", (0.0, 0.0, 0.0), "Where PX4's local origin lies in the map, in m.", length=3),
    Option("origin_yaw_deg", 0.0, "The angle from the map's x axis to east, anticlockwise.", -360, 360),
    Option("takeoff_height", _DEFAULT.takeoff_height, "How far ~/takeoff climbs, in m.", 0.5, 100),
    Option(
        "max_tracking_error", _DEFAULT.max_tracking_error, "Stop this far off the setpoint, in m.", 0.05, 100
    ),
    Option("link_timeout", _DEFAULT.link_timeout, "Let go after this long with no estimate, in s.", 0.1, 60),
    Option("drag", _DEFAULT.drag, "Horizontal drag to feed forward, in m/s² for each m/s.", 0, 2),
    Option("auto_takeoff", _DEFAULT.auto_takeoff, "Arm and take off unasked, once. For simulation only."),
)

_CONTROL_PERIOD = 0.02  # Seconds.
_REVIEW_PERIOD = 1.0


class Px4Node(ConfiguredNode):
    """Converts between ROS and the offboard state machine, which makes every decision."""

    def __init__(self) -> None:
        super().__init__("stitcher_px4", OPTIONS)
        self._link = self._open_link()
        frame = MapFrame(self.values["origin"], math.radians(self.values["origin_yaw_deg"]))
        settings = BridgeSettings(**{field.name: self.values[field.name] for field in fields(BridgeSettings)})
        self._offboard = Offboard(self._link, frame, settings, clock_seconds(self))
        self._planner = PlannerClient(self)
        self._warnings: list[str] = []

        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._statuses = self.create_publisher(DiagnosticStatus, "~/status", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # Not latched: a trajectory from before this node started must never be heard.
        self.create_subscription(MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, 1, raw=True)
        waiting = ReentrantCallbackGroup()  # The loop, and ~/land, go on while ~/takeoff awaits its answer.
        self.create_service(
            Trigger, "~/takeoff", self._serve(self._offboard.take_off), callback_group=waiting
        )
        self.create_service(Trigger, "~/land", self._serve(self._offboard.land), callback_group=waiting)

        # A timer on the system clock would stall if that clock were set back.
        simulated = self.get_parameter("use_sim_time").value
        clock = self.get_clock() if simulated else Clock(clock_type=ClockType.STEADY_TIME)
        if simulated:
            self.get_logger().info("use_sim_time is on, so the bridge runs only while /clock does.")
        self.create_timer(_CONTROL_PERIOD, self._on_step, clock=clock)
        self.create_timer(_REVIEW_PERIOD, self._review, clock=clock)
        self._report()

    def destroy_node(self) -> None:
        """Hand the vehicle back to PX4 before going."""
        self._offboard.close()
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
            stamp = self.get_clock().now().to_msg()
            state = estimate.position, estimate.velocity, estimate.attitude, estimate.body_rate
            self._odometry.publish(odometry_message(stamp, self.values["frame_id"], *state))
        self._report()
        if not self._offboard.takes_trajectories and self._planner.drop_goal():
            self.get_logger().warning("Dropped the planner's goal. Goals are flown after ~/takeoff succeeds.")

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
        """Compare the planner's limits with PX4's, and repeat the status for diagnostics tools."""
        self._planner.ask_limits()
        if self._offboard.connected_for >= _REVIEW_PERIOD:  # By then PX4's parameters are in.
            warnings = failsafe_warnings(self._link.parameters)
            if self._planner.limits is not None:
                warnings += excesses(self._planner.limits, self._link.parameters)
            known, self._warnings = self._warnings, warnings
            for warning in warnings:
                if warning not in known:
                    self.get_logger().warning(warning)
            if warnings != known:
                self._statuses.publish(self._status())
        report = DiagnosticArray(status=[self._status()])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _report(self) -> None:
        for news in self._offboard.take_news():
            self._news = news
            line = f"{news.phase.value}: {news.message}"
            if news.code is Code.OK:
                self.get_logger().info(line)
            else:
                self.get_logger().warning(line)
            self._statuses.publish(self._status())

    def _status(self) -> DiagnosticStatus:
        news = self._news
        if news.code is Code.OK:
            level = DiagnosticStatus.WARN if self._warnings else DiagnosticStatus.OK
        elif news.code is Code.TRAJECTORY_IGNORED:
            level = DiagnosticStatus.WARN
        else:
            level = DiagnosticStatus.ERROR
        values = {"state": news.phase.value, "code": news.code.value, "warnings": " ".join(self._warnings)}
        return DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            message=news.message,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )


def main() -> None:
    """Run the node until Ctrl-C."""
    run(Px4Node)
