"""Small bags, written by rosbags."""

import numpy as np
import pytest

typesys = pytest.importorskip("rosbags.typesys")
rosbag2 = pytest.importorskip("rosbags.rosbag2")

STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
NO_TURN = (0.0, 0.0, 0.0, 1.0)


def make(kind, *fields):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def header(time, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", int(time), round(time % 1 * 1e9)), frame)


def cloud(time, frame, points):
    """With an intensity before the coordinates."""
    fields = [make("sensor_msgs/PointField", name, 4 * i, 7, 1) for i, name in enumerate("ixyz")]
    data = (
        np.insert(np.reshape(points, (-1, 3)), 0, 9, axis=1).astype("<f4", order="C").view(np.uint8).ravel()
    )
    return make(
        "sensor_msgs/PointCloud2",
        header(time, frame),
        1,
        len(points),
        fields,
        False,
        16,
        len(data),
        data,
        True,
    )


def transform(time, parent, child, position, attitude=NO_TURN):
    parts = make("geometry_msgs/Vector3", *position), make("geometry_msgs/Quaternion", *attitude)
    step = make(
        "geometry_msgs/TransformStamped", header(time, parent), child, make("geometry_msgs/Transform", *parts)
    )
    return make("tf2_msgs/TFMessage", [step])


def pose(time, parent, position, attitude=NO_TURN):
    parts = make("geometry_msgs/Point", *position), make("geometry_msgs/Quaternion", *attitude)
    return make("geometry_msgs/PoseStamped", header(time, parent), make("geometry_msgs/Pose", *parts))


def odometry(time, parent, child, position, attitude=NO_TURN):
    still = make("geometry_msgs/Twist", *[make("geometry_msgs/Vector3", 0, 0, 0)] * 2)
    where = make(
        "geometry_msgs/PoseWithCovariance", pose(time, parent, position, attitude).pose, np.zeros(36)
    )
    twist = make("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
    return make("nav_msgs/Odometry", header(time, parent), child, where, twist)


def depth_image(time, frame, metres):
    data = (metres * 1000).round().astype("<u2").view(np.uint8)
    return make(
        "sensor_msgs/Image", header(time, frame), *metres.shape, "16UC1", 0, data.shape[1], data.ravel()
    )


def camera_info(time, frame, width, height, focal):
    k = np.array([focal, 0, (width - 1) / 2, 0, focal, (height - 1) / 2, 0, 0, 1])
    matrices = np.zeros(5), k, np.eye(3).ravel(), np.zeros(12)
    roi = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    return make(
        "sensor_msgs/CameraInfo", header(time, frame), height, width, "plumb_bob", *matrices, 0, 0, roi
    )


def trajectory(time, times, positions, velocities, frame="map"):
    def twist(linear):
        return [
            make("geometry_msgs/Twist", *(make("geometry_msgs/Vector3", *v) for v in (linear, (0, 0, 0))))
        ]

    points = [
        make(
            "trajectory_msgs/MultiDOFJointTrajectoryPoint",
            [transform(0, "", "", position).transforms[0].transform],
            twist(velocity),
            twist((0, 0, 0)),
            make("builtin_interfaces/Duration", *divmod(round(elapsed * 1e9), 10**9)),
        )
        for elapsed, position, velocity in zip(times, positions, velocities, strict=True)
    ]
    return make("trajectory_msgs/MultiDOFJointTrajectory", header(time, frame), ["base_link"], points)


def status(state, code="ok", message="", **more):
    values = [
        make("diagnostic_msgs/KeyValue", *pair) for pair in ({"state": state, "code": code} | more).items()
    ]
    return make("diagnostic_msgs/DiagnosticStatus", 0, "stitcher", message, "", values)


def parameter_change(node, name, number):
    lists = [np.empty(0, kind) for kind in ("u1", "?", "i8", "f8")]
    value = make("rcl_interfaces/ParameterValue", 3, False, 0, number, "", *lists, [])
    changed = [make("rcl_interfaces/Parameter", name, value)]
    return make("rcl_interfaces/ParameterEvent", header(0, "").stamp, node, [], changed, [])


def write_bag(path, messages, storage="SQLITE3"):
    """Of (topic, message), which are recorded a second apart."""
    return write_timed(path, [(second, *pair) for second, pair in enumerate(messages, 1)], storage)


def write_timed(path, messages, storage="MCAP"):
    """Of (seconds, topic, message). A message may be a pair of its type and its bytes."""
    with rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        links = {}
        for time, topic, message in sorted(messages, key=lambda row: row[0]):
            if not isinstance(message, tuple):
                message = message.__msgtype__, STORE.serialize_cdr(message, message.__msgtype__)
            if topic not in links:
                links[topic] = writer.add_connection(topic, message[0], typestore=STORE)
            writer.write(links[topic], round(time * 1e9), message[1])
    return path
