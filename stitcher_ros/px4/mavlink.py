"""The MAVLink link, through pymavlink."""

import contextlib
import math
import struct
from collections import deque
from collections.abc import Iterator
from typing import Any

from pymavlink import mavutil
from pymavlink.dialects.v20 import development as mav  # The dialect that has CURRENT_MODE.

from stitcher_ros.px4 import events, gazebo
from stitcher_ros.px4.envelope import STOCK_PARAMETERS
from stitcher_ros.px4.frames import ned_estimate
from stitcher_ros.px4.link import COMPONENT_ID, LAND, OFFBOARD, Answer, Command, Report, RoundTrip, Status
from stitcher_ros.px4.local_position import LocalPositionEstimates
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Setpoint

_HEARTBEAT_PERIOD = 1.0  # Seconds.
_REQUEST_PERIOD = 5.0  # Seconds. Asking again covers lost packets, changed parameters and a reboot.
_TIMESYNC_PERIOD, _TIMESYNCS_KEPT = 0.2, 10  # Seconds, and questions that may still be answered.
_ODOMETRY_PATIENCE = 1.0  # Seconds from asking for ODOMETRY until it is taken to be missing.
_READ_SIZE, _READS_PER_POLL = 4096, 500
_IGNORE_POSITION = 0b111
# Hz. The heartbeat is fixed at 1 Hz, which would be late news of a takeover. It is all the news that
# there is from PX4 1.14, and from 1.15 on a flight controller, which have no CURRENT_MODE.
_STREAMS = {
    mav.MAVLINK_MSG_ID_ODOMETRY: 50,
    mav.MAVLINK_MSG_ID_CURRENT_MODE: 20,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 5,
}
_FALLBACK_STREAMS = {mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 50, mav.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: 50}
_AUTO = 4
_MAIN_MODES = {1: "Manual", 2: "Altitude", 3: "Position", 5: "Acro", 6: OFFBOARD, 7: "Stabilized"}
_AUTO_MODES = {2: "Takeoff", 3: "Hold", 4: "Mission", 5: "Return", 6: LAND, 20: "Descend"}


class MavlinkLink:
    """A Link to the PX4 at a pymavlink URL: the one with `system_id`, or the first heard if that is 0."""

    def __init__(self, url: str, system_id: int = 0) -> None:
        try:
            self._port = mavutil.mavlink_connection(url)
        except (OSError, ValueError, OverflowError, ImportError) as error:
            raise invalid_input(
                f"Cannot open mavlink_url '{url}': {error}. Write udpin:HOST:PORT, udpout:HOST:PORT or "
                "DEVICE,BAUD. A serial port needs the package pyserial."
            ) from error
        # A codec of our own, since mavutil picks its dialect and version through global state.
        self._mav = mav.MAVLink(self, srcSystem=system_id or 1, srcComponent=COMPONENT_ID)
        self._mav.robust_parsing = True
        self.address = f"at {url}. Check that it is running and not paused, and sends MAVLink there."
        self.parameters: dict[str, float] = {}
        self._system = system_id
        self._heartbeat: Any = None
        self._custom_mode = 0
        self._mode_is_forced = False
        self._landed: bool | None = None
        self._checks = events.ArmingChecks()
        self._texts: deque[str] = deque(maxlen=5)
        self._questions = gazebo.questions(self.parameters)
        self._heartbeat_due = self._request_due = self._timesync_due = -math.inf
        self._timesyncs: deque[int] = deque(maxlen=_TIMESYNCS_KEPT)  # When each was sent, in nanoseconds.
        self._has_odometry = False
        self._fallback: LocalPositionEstimates | None = None
        self._fallback_due = math.inf

    def poll(self, now: float) -> list[Report]:
        """All that has arrived since the last call, in order."""
        reports = [report for message in self._receive() if (report := self._interpret(message))]
        if now >= self._heartbeat_due:
            self._heartbeat_due = now + _HEARTBEAT_PERIOD
            self._mav.heartbeat_send(
                mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE
            )
        if self._heartbeat is None:
            return reports
        if now >= self._timesync_due:
            self._timesync_due = now + _TIMESYNC_PERIOD
            self._timesyncs.append(round(now * 1e9))
            self._mav.timesync_send(0, self._timesyncs[-1])
        self._fallback_due = min(self._fallback_due, now + _ODOMETRY_PATIENCE)
        if now >= self._fallback_due and not (self._has_odometry or self._fallback):
            self._fallback, self._request_due = LocalPositionEstimates(), now
        if now >= self._request_due:
            self._request_due = now + _REQUEST_PERIOD
            for message_id, rate in (_STREAMS | (_FALLBACK_STREAMS if self._fallback else {})).items():
                self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate)
            for name in (*STOCK_PARAMETERS, *next(self._questions)):
                self._mav.param_request_read_send(*self._target, name.encode(), -1)
            if not self._checks.reported:  # From then on, PX4 reports each change unasked.
                self._command(mav.MAV_CMD_RUN_PREARM_CHECKS)
        return reports

    def send_setpoint(self, setpoint: Setpoint) -> None:
        """Send a setpoint in NED. PX4 itself drops it outside Offboard mode."""
        mask = _IGNORE_POSITION if math.isnan(setpoint.position[0]) else 0
        motion = (*setpoint.position, *setpoint.velocity, *setpoint.acceleration)
        self._mav.set_position_target_local_ned_send(
            0, *self._target, mav.MAV_FRAME_LOCAL_NED, mask, *motion, setpoint.yaw, setpoint.yaw_rate
        )

    def send_command(self, command: Command) -> None:
        """Send a command once."""
        self._texts.clear()
        self._command(command.number, *command.parameters)

    def complaints(self) -> list[str]:
        """PX4's failed arming checks, and any warning that it has written since the last command."""
        return list(dict.fromkeys([*self._checks.failed, *self._texts]))

    def lacks_global_position(self) -> bool:
        """Whether PX4's checks find a local position and no global one."""
        return self._checks.lacks_global_position

    def close(self) -> None:
        """Close the port."""
        self._port.close()

    def write(self, packet: bytes) -> None:
        """Send bytes for the codec. A broken port shows as a lost link."""
        with contextlib.suppress(OSError):
            self._port.write(packet)

    @property
    def _target(self) -> tuple[int, int]:
        return self._system, mav.MAV_COMP_ID_AUTOPILOT1

    def _command(self, number: int, *parameters: float) -> None:
        self._mav.command_long_send(*self._target, number, 0, *parameters, *[0.0] * (7 - len(parameters)))

    def _receive(self) -> Iterator[Any]:
        for _ in range(_READS_PER_POLL):
            try:
                data = self._port.recv(_READ_SIZE)
            except OSError:
                return
            if not data:
                return
            yield from self._mav.parse_buffer(data) or ()

    def _interpret(self, message: Any) -> Report | None:
        kind = message.get_type()
        if kind in ("EVENT", f"UNKNOWN_{events.EVENT_ID}"):
            packet = bytes(message.get_msgbuf())
            if events.sender(packet) == self._target:
                self._checks.hear(packet)
            return None
        if kind == "HEARTBEAT" and not self._system and message.autopilot == mav.MAV_AUTOPILOT_PX4:
            self._system = self._mav.srcSystem = message.get_srcSystem()
        if (message.get_srcSystem(), message.get_srcComponent()) != self._target:
            return None

        match kind:
            case "HEARTBEAT" if message.autopilot == mav.MAV_AUTOPILOT_PX4:
                self._heartbeat, self._custom_mode = message, message.custom_mode
                return self._status()
            case "CURRENT_MODE":
                self._custom_mode = message.custom_mode
                # The sign of a failsafe that comes with the change of mode. The heartbeat's comes later.
                self._mode_is_forced = message.intended_custom_mode not in (0, message.custom_mode)
                return self._status()
            case "EXTENDED_SYS_STATE" if message.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
                self._landed = message.landed_state == mav.MAV_LANDED_STATE_ON_GROUND
            case "TIMESYNC" if message.tc1 > 0 and message.ts1 in self._timesyncs:
                return RoundTrip(message.ts1 * 1e-9, message.tc1 * 1e-9)
            case "ATTITUDE_QUATERNION" if self._fallback:
                self._fallback.take_attitude(message)
            case "LOCAL_POSITION_NED" if self._fallback:
                return self._fallback.take_position(message)
            case "ODOMETRY":
                self._has_odometry, self._fallback = True, None
                if message.frame_id != mav.MAV_FRAME_LOCAL_NED:
                    return None
                return ned_estimate(
                    (message.x, message.y, message.z),
                    (message.vx, message.vy, message.vz),
                    message.q,
                    (message.rollspeed, message.pitchspeed, message.yawspeed),
                    message.reset_counter,
                    velocity_in_body=message.child_frame_id == mav.MAV_FRAME_BODY_FRD,
                    time=message.time_usec * 1e-6,
                )
            case "COMMAND_ACK" if message.target_component in (0, COMPONENT_ID):
                if message.result != mav.MAV_RESULT_ACCEPTED and message.command in _OUR_COMMANDS:
                    self._command(mav.MAV_CMD_RUN_PREARM_CHECKS)  # Else PX4 reports them only on a change.
                return Answer(message.command, message.result)
            case "PARAM_VALUE" if message.param_id in (*STOCK_PARAMETERS, *gazebo.PARAMETERS):
                if message.param_id == gazebo.IN_GAZEBO:  # It raises more questions.
                    self._request_due = -math.inf
                self.parameters[message.param_id] = _parameter_value(message)
            case "STATUSTEXT" if message.severity <= mav.MAV_SEVERITY_WARNING:
                self._texts.append(message.text.strip())
        return None

    def _status(self) -> Status | None:
        if self._heartbeat is None or self._landed is None:
            return None
        _, main, sub = struct.unpack("<HBB", struct.pack("<I", self._custom_mode))
        return Status(
            mode=(_AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)) or "another",
            armed=bool(self._heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED),
            landed=self._landed,
            failsafe=self._mode_is_forced or self._heartbeat.system_status == mav.MAV_STATE_CRITICAL,
        )


_OUR_COMMANDS = {command.number for command in Command}


def _parameter_value(message: Any) -> float:
    """PX4 sends an integer's bytes as if they were a float's."""
    if message.param_type == mav.MAV_PARAM_TYPE_INT32:
        return struct.unpack("<i", struct.pack("<f", message.param_value))[0]
    return message.param_value
