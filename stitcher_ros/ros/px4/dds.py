"""The uXRCE-DDS link to PX4, through px4_msgs."""

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from stitcher_ros.px4.frames import ned_estimate
from stitcher_ros.px4.link import COMPONENT_ID, LAND, OFFBOARD, Answer, Command, Report, Status
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Setpoint

# PX4 is best-effort both ways: a reliable subscriber hears nothing. Volatile, to hear nothing stale.
_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

# By nav_state.
_MODES = {0: "Manual", 1: "Altitude", 2: "Position", 3: "Mission", 4: "Hold", 5: "Return", 10: "Acro"}
_MODES |= {12: "Descend", 14: OFFBOARD, 15: "Stabilized", 17: "Takeoff", 18: LAND}

# PX4 sends no texts over DDS, so its reasons come from FailsafeFlags. A raised flag may be harmless.
_COMPLAINTS = {
    "attitude_invalid": "no valid attitude estimate",
    "local_position_invalid": "no valid position estimate",
    "local_altitude_invalid": "no valid height estimate",
    "offboard_control_signal_lost": "no setpoints are arriving",
    "battery_warning": "the battery is low",
    "battery_unhealthy": "the battery is unhealthy",
    "geofence_breached": "the geofence is breached",
    "fd_critical_failure": "a critical failure",
    "fd_esc_arming_failure": "an ESC did not arm",
    "fd_motor_failure": "a motor has failed",
    "gcs_connection_lost": "no ground station is connected (which matters unless NAV_DLL_ACT is 0)",
}


class DdsLink:
    """A Link to the PX4 whose topics are under `/<namespace>/fmu`."""

    def __init__(self, node: Node, namespace: str = "") -> None:
        try:
            self._types = types = importlib.import_module("px4_msgs.msg")
        except ImportError as error:
            raise invalid_input(
                f"The dds link needs px4_msgs, which cannot be imported: {error}. Build and source the "
                "branch of px4_msgs that matches your PX4, or use link:=mavlink."
            ) from error
        self._root = "/" + f"{namespace.strip('/')}/fmu".lstrip("/")
        self.address = (
            f"on {self._topic('out/vehicle_status', types.VehicleStatus)}. Check that MicroXRCEAgent is "
            "running, and that px4_msgs matches PX4's version, which must be 1.16 or later."
        )
        self.parameters: dict[str, float] = {}  # PX4 offers none over DDS.
        self._reports: list[Report] = []
        self._latest: dict[Any, Any] = {}  # By message type.

        def listen(name: str, kind: Any, interpret: Callable[[Any], Report | None] = lambda _: None) -> None:
            def on_message(message: Any) -> None:
                self._latest[kind] = message
                if (report := interpret(message)) is not None:
                    self._reports.append(report)

            node.create_subscription(kind, self._topic(f"out/{name}", kind), on_message, _QOS)

        def publisher(name: str, kind: Any) -> Any:
            return node.create_publisher(kind, self._topic(f"in/{name}", kind), _QOS)

        listen("vehicle_status", types.VehicleStatus, self._status)
        listen("vehicle_odometry", types.VehicleOdometry, _estimate)
        listen("vehicle_command_ack", types.VehicleCommandAck, _answer)
        listen("vehicle_land_detected", types.VehicleLandDetected)
        listen("vehicle_control_mode", types.VehicleControlMode)
        listen("failsafe_flags", types.FailsafeFlags)
        self._modes = publisher("offboard_control_mode", types.OffboardControlMode)
        self._setpoints = publisher("trajectory_setpoint", types.TrajectorySetpoint)
        self._commands = publisher("vehicle_command", types.VehicleCommand)

    def poll(self, now: float) -> list[Report]:
        """All that has arrived since the last call, in order."""
        reports, self._reports = self._reports, []
        return reports

    def send_setpoint(self, setpoint: Setpoint) -> None:
        """Send a setpoint in NED. Timestamps stay 0, which PX4 replaces with its own clock."""
        # The proof of life goes only with a setpoint: alone, it would keep PX4's failsafe from acting.
        has_position = not math.isnan(setpoint.position[0])
        self._modes.publish(self._types.OffboardControlMode(position=has_position, velocity=not has_position))
        # In any other mode PX4's own flight tasks write this topic, and ours would fight the pilot's.
        # The control mode tells of a change sooner than the status, which PX4 sends at 5 Hz at most.
        status, control = (
            self._latest.get(kind) for kind in (self._types.VehicleStatus, self._types.VehicleControlMode)
        )
        if status is None or _MODES.get(status.nav_state) != OFFBOARD:
            return
        if control is not None and not control.flag_control_offboard_enabled:
            return
        self._setpoints.publish(
            self._types.TrajectorySetpoint(
                position=setpoint.position.astype(np.float32),
                velocity=setpoint.velocity.astype(np.float32),
                acceleration=setpoint.acceleration.astype(np.float32),
                jerk=setpoint.jerk.astype(np.float32),
                yaw=float(setpoint.yaw),
                yawspeed=float(setpoint.yaw_rate),
            )
        )

    def send_command(self, command: Command) -> None:
        """Send a command once."""
        status = self._latest[self._types.VehicleStatus]
        self._commands.publish(
            self._types.VehicleCommand(
                command=command.number,
                **{f"param{place}": value for place, value in enumerate(command.parameters, start=1)},
                target_system=status.system_id,
                target_component=status.component_id,
                source_system=status.system_id,
                source_component=COMPONENT_ID,
                from_external=True,
            )
        )

    def complaints(self) -> list[str]:
        """The failsafe flags that are up."""
        flags = self._latest.get(self._types.FailsafeFlags)
        return [words for flag, words in _COMPLAINTS.items() if getattr(flags, flag, False)]

    def lacks_global_position(self) -> bool:
        """Whether the failsafe flags show a local position and no global one."""
        flags = self._latest.get(self._types.FailsafeFlags)
        return flags is not None and bool(flags.global_position_invalid and not flags.local_position_invalid)

    def close(self) -> None:
        """The node owns the topics, so there is nothing to free."""

    def _topic(self, name: str, kind: Any) -> str:
        version = getattr(kind, "MESSAGE_VERSION", 0)
        return f"{self._root}/{name}" + (f"_v{version}" if version else "")

    def _status(self, message: Any) -> Status | None:
        if (detector := self._latest.get(self._types.VehicleLandDetected)) is None:
            return None
        return Status(
            mode=_MODES.get(message.nav_state, "another"),
            armed=message.arming_state == message.ARMING_STATE_ARMED,
            landed=detector.landed,
            failsafe=message.failsafe,
        )


def _estimate(message: Any) -> Report | None:
    in_body = message.velocity_frame == message.VELOCITY_FRAME_BODY_FRD
    if message.pose_frame != message.POSE_FRAME_NED:
        return None
    return ned_estimate(
        message.position,
        message.velocity,
        message.q,
        message.angular_velocity,
        message.reset_counter,
        velocity_in_body=in_body,
        time=message.timestamp * 1e-6,
    )


def _answer(message: Any) -> Answer | None:
    return Answer(message.command, message.result) if message.target_component == COMPONENT_ID else None
