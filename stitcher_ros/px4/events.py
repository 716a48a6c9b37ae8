"""PX4's reasons for refusing, read from its MAVLink events.

PX4 sends its texts only to a ground station, and to pose as one would defeat the failsafe for losing
the real one. Its arming checks go to everyone, as events whose ID is a hash of their name.
"""

import struct

EVENT_ID = 410  # pymavlink's dialects lack this message.

_HEADER_SIZE = 10  # Of a MAVLink 2 packet.
# The ID and the log levels; then, for a check, the modes that it bars and the part at fault.
_EVENT = struct.Struct("<I8xBIB")
_LEVEL_BITS, _ERROR = 0x0F, 3  # A check that does not bar arming is milder than an error.
_OFFBOARD_BIT = 1 << 14

# PX4's health components, by bit.
_PARTS = (
    *("vehicle", "barometer", "airspeed sensor", "GPS", "optical flow", "vision position"),
    *("distance sensor", "remote control", "motors", "UTM link", "logging", "battery", "data link"),
    *("rate controller", "attitude controller", "position controller", "attitude estimate"),
    *("local position estimate", "mission", "avoidance", "system", "camera", "gimbal", "payload"),
    *("global position estimate", "storage", "parachute", "compass", "accelerometer", "gyroscope"),
    *("remote ID", "traffic avoidance"),
)
_COMMON_CHECKS = {
    "check_armable_configuration": "COM_ARMABLE forbids arming",
    "check_battery_critical": "the battery is critically low",
    "check_battery_emergency": "the battery is empty",
    "check_battery_low": "the battery is low",
    "check_estimator_heading_no_source": "the estimator has no heading",
    "check_estimator_heading_not_stable": "the heading estimate has not settled",
    "check_estimator_mag_interference": "magnetic interference",
    "check_estimator_missing_data": "the estimator is not running yet",
    "check_man_control_kill_engaged": "the kill switch is on",
    "check_modes_local_pos": "no valid position estimate",
    "check_modes_offboard_no_local_position": "no valid position estimate",
    "check_modes_offboard_signal": "no setpoints are arriving",  # Its name in PX4 1.14 and 1.15.
    "check_modes_offboard_signal_lost": "no setpoints are arriving",
    "check_rc_dl_no_dllink": "no ground station is connected (see NAV_DLL_ACT)",
    "check_system_flight_term_active": "flight termination is active",
    "check_system_no_global_pos": "no global position",
    "check_system_no_home_pos": "no home position",
    "check_system_safety_button": "the safety button has not been pressed",
    "check_system_usb_connected": "USB is connected",
}


def _event_id(name: str) -> int:
    """The low 24 bits of the name's FNV-1a hash, under the autopilot's component ID."""
    digest = 0x811C9DC5
    for byte in name.encode():
        digest = (digest ^ byte) * 0x01000193 % 2**32
    return 1 << 24 | digest % 2**24


_FIRST, _LAST = _event_id("commander_arming_check_summary"), _event_id("commander_health_summary")
_NO_LOCAL, _NO_GLOBAL = _event_id("check_modes_local_pos"), _event_id("check_modes_global_pos")
_WORDS = {_event_id(name): words for name, words in _COMMON_CHECKS.items()}


class ArmingChecks:
    """The failed checks of PX4's latest report that bear on Offboard mode, or on leaving it."""

    def __init__(self) -> None:
        self.failed: list[str] = []
        self.reported = False  # Whether a whole report has come.
        self.lacks_global_position = False  # Though it has a local one.
        self._report: set[int] | None = None  # The events so far of one that is arriving.

    def hear(self, packet: bytes) -> None:
        """Take in one whole EVENT packet."""
        # MAVLink 2 leaves out a payload's trailing zeros.
        payload = packet[_HEADER_SIZE : _HEADER_SIZE + packet[1]].ljust(_EVENT.size, b"\0")
        event, levels, modes, part = _EVENT.unpack_from(payload)
        if event == _FIRST:
            self.failed, self._report = [], set()
        elif self._report is None:
            return
        elif event == _LAST:
            self.lacks_global_position = _NO_GLOBAL in self._report and _NO_LOCAL not in self._report
            self.reported, self._report = True, None
        else:
            self._report.add(event)
            if modes & _OFFBOARD_BIT and levels & _LEVEL_BITS <= _ERROR:
                self.failed.append(
                    _WORDS.get(event, f"a failed {_PARTS[part if part < len(_PARTS) else 0]} check")
                )


def sender(packet: bytes) -> tuple[int, int]:
    """The system and component that sent a MAVLink 2 packet."""
    return packet[5], packet[6]
