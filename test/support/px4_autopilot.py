"""A scripted PX4 that speaks real MAVLink over loopback, and flies a point mass as PX4's controller does.

It works in NED throughout and uses none of the package's code, so it is a check on the package's frames.
"""

import contextlib
import math
import socket
import struct
import threading
import time
from collections import deque

import numpy as np
from pymavlink.dialects.v20 import development as mav

# PX4's main mode and sub-mode.
POSITION, OFFBOARD, HOLD, RETURN, LAND = (3, 0), (6, 0), (4, 3), (4, 5), (4, 6)
SET_MODE, ARM, NAV_LAND = 176, 400, 21
# Event IDs, from the metadata of a PX4 1.18 build.
ARMING_SUMMARY, HEALTH_SUMMARY = 0x1A893E0, 0x11D3727
SAFETY_BUTTON, COMPASS_UNCALIBRATED, NO_MISSION, NO_GROUND_STATION = (
    0x1043931,
    0x1FF12F9,
    0x105C2D9,
    0x167C97B,
)
NO_LOCAL_POSITION, NO_GLOBAL_POSITION, NO_SIGNAL_BEFORE_1_16 = 0x1D31BB9, 0x198C273, 0x12F1DC7
ERROR, NEEDS_A_GLOBAL_POSITION = 3, 1 << 3 | 1 << 4 | 1 << 5  # Mission, Hold and Return.


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Autopilot:
    def __init__(self, port, system=1):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.bridge = ("127.0.0.1", port)
        self.mav = mav.MAVLink(self, srcSystem=system, srcComponent=1)
        self.time = 0.0
        self.position, self.velocity, self.yaw, self.resets = np.zeros(3), np.zeros(3), 0.0, 0
        self.mode, self.armed, self.failsafe = HOLD, False, False
        self.parameters = {"COM_OBL_RC_ACT": 5}
        self.setpoints, self.commands, self.heartbeats, self.unknown_parameters = [], [], [], []
        # What a test may script.
        self.silent = False
        self.pace = 1.0
        self.stuck = False
        self.spool_time = 2.0
        self.offboard_timeout = 1.0
        self.answers = {}  # By command: a result to give without obeying, or None for no answer.
        self.failed_checks = []  # Each is an event ID, its log level, the modes that it bars, and a part.
        self.has_global_position = self.has_current_mode = True
        self.has_remote_control = False
        self.has_odometry = True
        self.delay = lambda: 0.0  # Seconds that the link takes over each packet, either way.
        self.streams = set()  # The IDs that were asked for.
        self._outgoing, self._incoming = deque(), deque()  # When each is due, and the packet or message.
        self._turned = 0.0  # By resets.
        self._armed_at = self._setpoint_at = self.heartbeat_at = -math.inf

    @property
    def landed(self):
        return self.position[2] > -0.05

    def reset_estimate(self, north=0.0, yaw=0.0, climb=0.0):
        """Jump the estimate. PX4 moves the setpoint that it holds along with it."""
        self.position[0] += north
        self.velocity[2] -= climb
        self._turned += yaw
        self.setpoints[-1].x += north
        self.resets += 1

    def report_checks(self):
        """PX4 does this when asked, and when they change."""
        checks = list(self.failed_checks)
        if not self.has_global_position:
            checks.append((NO_GLOBAL_POSITION, ERROR, NEEDS_A_GLOBAL_POSITION, 24))
        for check in [(ARMING_SUMMARY, 8, 0, 0), *checks, (HEALTH_SUMMARY, 8, 0, 0)]:
            self._send_event(*check)

    def write(self, packet):
        if not self.silent:
            self._outgoing.append((self.time + self.delay(), packet))
        while self._outgoing and self._outgoing[0][0] <= self.time + 1e-9:
            self.socket.sendto(self._outgoing.popleft()[1], self.bridge)

    def step(self, dt):
        self.time += dt
        with contextlib.suppress(BlockingIOError):
            while True:
                for message in self.mav.parse_buffer(self.socket.recv(4096)):
                    if getattr(message, "target_system", self.mav.srcSystem) == self.mav.srcSystem:
                        self._incoming.append((self.time - dt + self.delay(), message))
        while self._incoming and self._incoming[0][0] <= self.time + 1e-9:
            self._hear(self._incoming.popleft()[1])
        self._fly(dt)
        self._report()

    @contextlib.contextmanager
    def running(self):
        """Step at `pace` times real time, on a thread. A busy machine does not trip its failsafe."""
        self.spool_time, self.offboard_timeout, done = 0.0, math.inf, threading.Event()

        def run():
            due = time.monotonic()
            while not done.wait(max(0.0, due - time.monotonic())):
                self.step(0.02)
                due += 0.02 / self.pace

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield self
        finally:
            done.set()
            thread.join()
            self.socket.close()

    def _hear(self, message):
        match message.get_type():
            case "HEARTBEAT":
                self.heartbeats.append(message)
            case "TIMESYNC" if message.tc1 == 0:
                self.mav.timesync_send(round(self.time * 1e9), message.ts1)
            case "COMMAND_LONG" if message.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
                self.streams.add(message.param1)
            case "SET_POSITION_TARGET_LOCAL_NED":
                assert message.coordinate_frame == mav.MAV_FRAME_LOCAL_NED
                self.setpoints.append(message)
                self._setpoint_at = self.time
                if self.failsafe and self.mode == RETURN:  # As PX4 does, unasked.
                    self.mode, self.failsafe = OFFBOARD, False
            case "PARAM_REQUEST_READ" if message.param_id in self.parameters:
                value, kind = self.parameters[message.param_id], mav.MAV_PARAM_TYPE_REAL32
                if isinstance(value, int):
                    value, kind = struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
                self.mav.param_value_send(message.param_id.encode(), value, kind, 1, 0)
            case "PARAM_REQUEST_READ":
                self.unknown_parameters.append(message.param_id)
            case "COMMAND_LONG" if message.command == mav.MAV_CMD_RUN_PREARM_CHECKS:
                self.report_checks()
            case "COMMAND_LONG" if message.command in (SET_MODE, ARM, NAV_LAND):
                self.commands.append(message)
                result = (
                    self.answers[message.command] if message.command in self.answers else self._obey(message)
                )
                if result is not None:
                    sender = message.get_srcSystem(), message.get_srcComponent()
                    self.mav.command_ack_send(message.command, result, 0, 0, *sender)

    def _obey(self, message):
        streaming = self.time - self._setpoint_at < self.offboard_timeout
        if message.command == ARM:
            if self.failed_checks or (self.mode == OFFBOARD and not streaming):
                return mav.MAV_RESULT_TEMPORARILY_REJECTED
            self.armed, self._armed_at = message.param1 == 1, self.time
        else:
            mode = LAND if message.command == NAV_LAND else (int(message.param2), int(message.param3))
            can_run = {OFFBOARD: streaming, HOLD: self.has_global_position, POSITION: self.has_remote_control}
            if self.armed and not can_run.get(mode, True):  # As in PX4's mode_requirements.cpp.
                return mav.MAV_RESULT_TEMPORARILY_REJECTED
            self.mode, self.failsafe = mode, False
        return mav.MAV_RESULT_ACCEPTED

    def _fly(self, dt):
        if self.armed and self.mode == OFFBOARD and self.time - self._setpoint_at > self.offboard_timeout:
            self.mode, self.failsafe = RETURN, True
        if self.armed and self.mode == LAND and self.landed:
            self.armed, self.mode = False, OFFBOARD
        if not self.armed or self.stuck or self.time - self._armed_at < self.spool_time:
            self.velocity = np.zeros(3)
            return
        wanted, feed_forward = np.array([0, 0, 1.5 if self.mode == LAND else 0]), np.zeros(3)
        if self.mode == OFFBOARD:
            target = self.setpoints[-1]
            wanted = np.array([target.vx, target.vy, target.vz])
            if not target.type_mask & mav.POSITION_TARGET_TYPEMASK_X_IGNORE:
                wanted += [target.x, target.y, target.z] - self.position
            feed_forward, self.yaw = np.array([target.afx, target.afy, target.afz]), target.yaw + self._turned
        self.velocity = self.velocity + np.clip(4 * (wanted - self.velocity) + feed_forward, -10, 10) * dt
        self.position = np.minimum(self.position + self.velocity * dt, [math.inf, math.inf, 0])

    def _report(self):
        custom_mode = self.mode[0] << 16 | self.mode[1] << 24
        state = mav.MAV_LANDED_STATE_ON_GROUND if self.landed else mav.MAV_LANDED_STATE_IN_AIR
        self.mav.extended_sys_state_send(0, state)
        if self.time - self.heartbeat_at >= 1:
            self.heartbeat_at = self.time
            self.mav.heartbeat_send(
                mav.MAV_TYPE_QUADROTOR,
                mav.MAV_AUTOPILOT_PX4,
                mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | (mav.MAV_MODE_FLAG_SAFETY_ARMED * self.armed),
                custom_mode,
                mav.MAV_STATE_CRITICAL if self.failsafe else mav.MAV_STATE_ACTIVE,
            )
        if self.has_current_mode:
            self.mav.current_mode_send(0, custom_mode, OFFBOARD[0] << 16 if self.failsafe else custom_mode)
        frames = mav.MAV_FRAME_LOCAL_NED, mav.MAV_FRAME_LOCAL_NED
        attitude, unknown = [math.cos(self.yaw / 2), 0, 0, math.sin(self.yaw / 2)], [math.nan] * 21
        motion = *self.position, attitude, *self.velocity, 0, 0, 0
        if self.has_odometry:
            self.mav.odometry_send(round(self.time * 1e6), *frames, *motion, unknown, unknown, self.resets)
        if mav.MAVLINK_MSG_ID_ATTITUDE_QUATERNION in self.streams:
            self.mav.attitude_quaternion_send(round(self.time * 1e3), *attitude, 0, 0, 0)
        if mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED in self.streams:
            self.mav.local_position_ned_send(round(self.time * 1e3), *self.position, *self.velocity)

    def _send_event(self, event, level, modes, part):
        """pymavlink has no EVENT, so lay it out as MAVLink's common.xml does."""
        payload = struct.pack("<IIHBBBIB", event, 0, 0, 0, 0, level | level << 4, modes, part).rstrip(b"\0")
        header = struct.pack("<BBBBBBHB", len(payload), 0, 0, 0, self.mav.srcSystem, 1, 410, 0)
        checksum = mav.x25crc(header + payload + bytes([160])).crc
        self.write(b"\xfd" + header + payload + struct.pack("<H", checksum))
