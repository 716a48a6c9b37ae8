"""The parameters of stitcher_px4."""

from stitcher_ros.px4.state import BridgeSettings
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
    Option("origin_topic", _DEFAULT.origin_topic, "A simulator's true Odometry, which then sets the origin."),
    Option("takeoff_height", _DEFAULT.takeoff_height, "How far ~/takeoff climbs, in m.", 0.5, 100),
    Option(
        "max_tracking_error", _DEFAULT.max_tracking_error, "Stop this far off the setpoint, in m.", 0.05, 100
    ),
    Option("link_timeout", _DEFAULT.link_timeout, "Let go after this long with no estimate, in s.", 0.1, 60),
    Option("drag", _DEFAULT.drag, "Horizontal drag to feed forward, in m/s² for each m/s.", 0, 2),
    Option("tilt_lag", _DEFAULT.tilt_lag, "How long the tilt trails PX4's command, in s.", 0, 0.5),
    Option("damping", _DEFAULT.damping, "PX4's MPC_XY_VEL_D_ACC, to feed forward what it takes away.", 0, 2),
    Option("auto_takeoff", _DEFAULT.auto_takeoff, "Arm and take off unasked, once. For simulation only."),
)
