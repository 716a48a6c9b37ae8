"""What a simulated vehicle publishes of itself: odometry, its transforms, and a marker."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from stitcher_ros.parameters.sensor import DEPTH, SensorOptions
from stitcher_ros.ros.followers import BODY_FRAME, named_components, odometry_message
from stitcher_ros.ros.parameters import ConfiguredNode
from stitcher_ros.sim.simulator import VehicleState
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import Option
from stitcher_ros.world.generated import START

try:
    from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster
except ImportError:  # The ROS wheels have no tf2. The marker is placed in the world frame, and needs none.
    StaticTransformBroadcaster = TransformBroadcaster = None

VEHICLE_OPTIONS = (
    Option("frame_id", "map", "The world frame, with z up."),
    Option("child_frame_id", BODY_FRAME, "The vehicle's frame, in odometry and on tf."),
    Option("start", START, "Where the vehicle is at first.", -MAX_COORDINATE, MAX_COORDINATE, length=3),
)
SCAN_FRAME = "sensor"

_FRONT, _BODY = ColorRGBA(r=1.0, g=0.35, b=0.1, a=1.0), ColorRGBA(r=0.9, g=0.9, b=0.9, a=1.0)


class VehiclePublisher:
    """Publishes `odom`, `~/vehicle` while someone listens, and transforms where tf2 is installed.

    The node has `VEHICLE_OPTIONS`. `arm_length` and `radius` are the vehicle's, in metres.
    """

    def __init__(self, node: ConfiguredNode, sensor: SensorOptions, arm_length: float, radius: float) -> None:
        self._frame_id, self._child_frame_id = node.values["frame_id"], node.values["child_frame_id"]
        self.scan_frame = scan_frame(self._child_frame_id)
        self._markers = _vehicle_markers(arm_length, max(2 * (radius - arm_length), arm_length / 4))
        self._odom = node.create_publisher(Odometry, "odom", 10)
        self._vehicle = node.create_publisher(MarkerArray, "~/vehicle", 1)
        self._tf = TransformBroadcaster(node) if TransformBroadcaster else None
        if StaticTransformBroadcaster and sensor.build():
            self._static_tf = StaticTransformBroadcaster(node)
            self._static_tf.sendTransform(sensor_transform(self._child_frame_id, sensor))

    def publish(self, stamp: Time, state: VehicleState) -> None:
        odometry = odometry_message(stamp, self._frame_id, *state, self._child_frame_id)
        self._odom.publish(odometry)
        if self._tf:
            self._tf.sendTransform(_transform(odometry))
        if self._vehicle.get_subscription_count():
            for marker in self._markers.markers:
                marker.header, marker.pose = odometry.header, odometry.pose.pose
            self._vehicle.publish(self._markers)


def check_simulated(sensor: SensorOptions) -> None:
    """Raise PlanningError for a sensor whose planner would wait for messages that no simulator sends."""
    if sensor.name == DEPTH:
        raise invalid_input(
            f"sensor.name is {DEPTH}, and the simulators send clouds, not images. Give both nodes the camera "
            "d435 or x500_depth in its place."
        )


def scan_frame(body_frame: str) -> str:
    """The frame of a vehicle's scans. Vehicles that share one tf tree each get their own."""
    return SCAN_FRAME if body_frame == BODY_FRAME else f"{body_frame}/{SCAN_FRAME}"


def sensor_transform(body_frame: str, sensor: SensorOptions) -> TransformStamped:
    """Where the scans' frame lies in the vehicle's."""
    rotation, offset = sensor.mounting()
    message = TransformStamped(header=Header(frame_id=body_frame), child_frame_id=scan_frame(body_frame))
    message.transform.translation = Vector3(**named_components(offset))
    message.transform.rotation = Quaternion(**named_components(Rotation.from_matrix(rotation).as_quat()))
    return message


def _transform(odometry: Odometry) -> TransformStamped:
    pose = odometry.pose.pose
    message = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
    message.transform.translation = Vector3(x=pose.position.x, y=pose.position.y, z=pose.position.z)
    message.transform.rotation = pose.orientation
    return message


def _vehicle_markers(arm_length: float, diameter: float) -> MarkerArray:
    """Crossed arms and four rotors, the front two in orange."""
    offset = arm_length / math.sqrt(2)
    hubs = [Point(x=offset * x, y=offset * y) for x, y in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
    arms = Marker(ns="arms", type=Marker.LINE_LIST, points=hubs, color=_BODY, scale=Vector3(x=arm_length / 4))
    rotors = Marker(
        ns="rotors",
        type=Marker.SPHERE_LIST,
        points=hubs,
        color=_BODY,
        colors=[_FRONT if hub.x > 0 else _BODY for hub in hubs],
        scale=Vector3(x=diameter, y=diameter, z=diameter / 5),
    )
    return MarkerArray(markers=[arms, rotors])
