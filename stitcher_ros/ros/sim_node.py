"""`stitcher_sim`: a simulated quadrotor that flies the planner's trajectory and publishes odometry."""

import math

from geometry_msgs.msg import Point, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.time import Time
from std_msgs.msg import ColorRGBA
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from stitcher_ros.ros.followers import BODY_FRAME, TRAJECTORY_TOPIC, odometry_message
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.ros.runtime import LATCHED, clock_seconds, run
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.sim.simulator import Simulator
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.option import Option
from stitcher_ros.world.generated import START

try:
    from tf2_ros import TransformBroadcaster
except ImportError:  # The ROS wheels have no tf2. The marker is placed in the world frame, and needs none.
    TransformBroadcaster = None

OPTIONS = (
    Option("frame_id", "map", "The world frame, with z up."),
    Option("child_frame_id", BODY_FRAME, "The vehicle's frame, in odometry and on tf."),
    Option("start", START, "Where the vehicle hovers at first.", -MAX_COORDINATE, MAX_COORDINATE, length=3),
)

_PERIOD = 0.02  # Seconds between odometry messages.
_MOST_AT_ONCE = 0.1  # Seconds. A simulator that is catching up must not run past a new trajectory.
_ARM, _ROTOR_DIAMETER = 0.17, 0.2  # Metres, as on the simulated Hummingbird.
_FRONT, _BODY = ColorRGBA(r=1.0, g=0.35, b=0.1, a=1.0), ColorRGBA(r=0.9, g=0.9, b=0.9, a=1.0)


class SimNode(ConfiguredNode):
    """Keeps the simulator in step with the ROS clock."""

    def __init__(self) -> None:
        super().__init__("stitcher_sim", OPTIONS)
        self._simulator = Simulator(self.values["start"], now=clock_seconds(self))
        self._markers = _vehicle_markers()
        self._odom = self.create_publisher(Odometry, "odom", 10)
        self._vehicle = self.create_publisher(MarkerArray, "~/vehicle", 1)
        self._tf = TransformBroadcaster(self) if TransformBroadcaster else None
        self.create_subscription(
            MultiDOFJointTrajectory, TRAJECTORY_TOPIC, self._on_trajectory, LATCHED, raw=True
        )
        self.create_timer(_PERIOD, self._on_timer)
        self.get_logger().info(f"Hovering at {self.values['start']}.")

    def _on_trajectory(self, message: bytes) -> None:
        try:
            self._simulator.follow(
                reference_from_bytes(message, self.values["frame_id"]), clock_seconds(self)
            )
        except PlanningError as error:
            self.get_logger().warning(f"Ignored a trajectory. {error}")

    def _on_timer(self) -> None:
        self._simulator.advance(clock_seconds(self), _MOST_AT_ONCE)
        stamp = Time(seconds=self._simulator.time).to_msg()
        odometry = odometry_message(
            stamp, self.values["frame_id"], *self._simulator.state, self.values["child_frame_id"]
        )
        self._odom.publish(odometry)
        if self._tf:
            self._tf.sendTransform(_transform(odometry))
        if self._vehicle.get_subscription_count():
            for marker in self._markers.markers:
                marker.header, marker.pose = odometry.header, odometry.pose.pose
            self._vehicle.publish(self._markers)


def _transform(odometry: Odometry) -> TransformStamped:
    pose = odometry.pose.pose
    message = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
    message.transform.translation = Vector3(x=pose.position.x, y=pose.position.y, z=pose.position.z)
    message.transform.rotation = pose.orientation
    return message


def _vehicle_markers() -> MarkerArray:
    """Crossed arms and four rotors, the front two in orange."""
    offset = _ARM / math.sqrt(2)
    hubs = [Point(x=offset * x, y=offset * y) for x, y in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
    arms = Marker(ns="arms", type=Marker.LINE_LIST, points=hubs, color=_BODY, scale=Vector3(x=_ARM / 4))
    rotors = Marker(
        ns="rotors",
        type=Marker.SPHERE_LIST,
        points=hubs,
        color=_BODY,
        colors=[_FRONT if hub.x > 0 else _BODY for hub in hubs],
        scale=Vector3(x=_ROTOR_DIAMETER, y=_ROTOR_DIAMETER, z=_ROTOR_DIAMETER / 5),
    )
    return MarkerArray(markers=[arms, rotors])


def main() -> None:
    run(SimNode)


if __name__ == "__main__":
    main()
