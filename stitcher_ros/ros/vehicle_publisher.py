"""What a simulated vehicle publishes of itself: odometry, its transform, and a marker."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from stitcher_ros.ros.followers import BODY_FRAME, odometry_message
from stitcher_ros.sim.simulator import VehicleState
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.option import Option
from stitcher_ros.world.generated import START

try:
    from tf2_ros import TransformBroadcaster
except ImportError:  # The ROS wheels have no tf2. The marker is placed in the world frame, and needs none.
    TransformBroadcaster = None

VEHICLE_OPTIONS = (
    Option("frame_id", "map", "The world frame, with z up."),
    Option("child_frame_id", BODY_FRAME, "The vehicle's frame, in odometry and on tf."),
    Option("start", START, "Where the vehicle hovers at first.", -MAX_COORDINATE, MAX_COORDINATE, length=3),
)
SCAN_FRAME = "sensor"  # It is not on tf, so the planner places it by sensor.position and sensor.rpy_deg.

_ARM, _ROTOR_DIAMETER = 0.17, 0.2  # Metres, as on the simulated Hummingbird.
_FRONT, _BODY = ColorRGBA(r=1.0, g=0.35, b=0.1, a=1.0), ColorRGBA(r=0.9, g=0.9, b=0.9, a=1.0)


class VehiclePublisher:
    """Publishes `odom`, `~/vehicle` while someone listens, and a transform where tf2 is installed."""

    def __init__(self, node: Node, frame_id: str, child_frame_id: str) -> None:
        self._frame_id, self._child_frame_id = frame_id, child_frame_id
        self._markers = _vehicle_markers()
        self._odom = node.create_publisher(Odometry, "odom", 10)
        self._vehicle = node.create_publisher(MarkerArray, "~/vehicle", 1)
        self._tf = TransformBroadcaster(node) if TransformBroadcaster else None

    def publish(self, stamp: Time, state: VehicleState) -> None:
        odometry = odometry_message(stamp, self._frame_id, *state, self._child_frame_id)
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
