"""Having control of a vehicle, and every way of losing it."""

import time
from collections.abc import Callable

import numpy as np

from stitcher_ros.px4.clock import ClockOffset, Pace, sample_time
from stitcher_ros.px4.commands import Procedure
from stitcher_ros.px4.feedforward import compensated
from stitcher_ros.px4.frames import MapFrame
from stitcher_ros.px4.handover import hand_over
from stitcher_ros.px4.link import LAND, OFFBOARD, Command, Estimate, Link, RoundTrip, Status
from stitcher_ros.px4.resets import Resets
from stitcher_ros.px4.state import BridgeSettings, Code, Fault, Phase, StatusUpdate
from stitcher_ros.px4.status_log import StatusLog
from stitcher_ros.px4.vehicle import Vehicle
from stitcher_ros.values.reference import Reference, Setpoint

Reply = Callable[[bool, str], None]  # Called once, with whether a request succeeded and why.


class Control:
    """The control loop beneath `Offboard`: it listens, runs the safety checks, and streams the reference."""

    def __init__(self, link: Link, frame: MapFrame, settings: BridgeSettings, now: float) -> None:
        self._link, self._frame, self._settings = link, frame, settings
        self._vehicle = Vehicle(frame)
        self._status_log = StatusLog(
            StatusUpdate(Phase.STANDBY, Code.NO_LINK, f"Waiting for PX4 {link.address}")
        )
        self._pace, self._offset, self._resets = Pace(), ClockOffset(), Resets()
        self._now = now
        self._uptime = 0.0  # Never goes back, so timeouts use it.
        self._heard, self._heard_since = False, 0.0
        self._in_control = False  # PX4 has entered Offboard mode for us, and has not left it since.
        self._reference: Reference | None = None  # Setpoints are sent exactly while there is one.
        self._procedure: Procedure | None = None
        self._reply: Reply | None = None

    @property
    def phase(self) -> Phase:
        """What the bridge is doing."""
        return self._status_log.cause.phase

    @property
    def connected_for(self) -> float:
        """Seconds for which PX4 has been heard without a break."""
        return self._uptime - self._heard_since if self._heard else 0.0

    def take_updates(self) -> list[StatusUpdate]:
        """What has happened since the last call."""
        return self._status_log.take()

    def step(self, now: float) -> Estimate | None:
        """Listen, decide, and send one setpoint. Returns the estimate in the map, if there is a new one."""
        elapsed, self._now = now - self._now, now
        self._uptime += max(elapsed, 0.0)
        self._check_clock(elapsed)
        estimate = self._listen()
        self._check_link()
        if estimate is not None:  # An old estimate would blame the vehicle for a silent link.
            self._pace.note(self._uptime, estimate.time)
            self._check_tracking()
        self._resume_procedure(max(elapsed, 0.0))
        if self.phase is Phase.STARTING:  # PX4 may begin to obey at any moment, so always say "stop here".
            self._reference = self._vehicle.braking(now)
        if self._reference is not None:
            self._send(compensated(self._reference.at(now), self._settings))
        return estimate

    def stamp(self, estimate: Estimate) -> float:
        """When the estimate that `step` has just returned held, on that step's clock."""
        return sample_time(estimate.time, self._offset.age(estimate.time, self._uptime), self._now)

    def close(self, sleep: Callable[[float], None] = time.sleep) -> None:
        """Hand the vehicle to PX4, so that its failsafe need not act. It waits for PX4 with `sleep`."""
        code, outcome = Code.OK, ""
        if self._in_control:
            code, outcome = hand_over(self._link, self._vehicle, self._send_halt, sleep, self._uptime)
        self._let_go(code, f"The bridge has shut down. {outcome}".strip())
        self._link.close()

    # The checks.

    def _listen(self) -> Estimate | None:
        estimate = None
        for report in self._link.poll(self._uptime):
            before = self._vehicle.status
            self._vehicle.hear(report, self._uptime)
            if isinstance(report, Status):
                self._check_status(before, report)
            elif isinstance(report, Estimate):
                estimate = self._vehicle.estimate
                self._offset.note(self._uptime, report.time)
                self._check_reset()
            elif isinstance(report, RoundTrip):
                self._offset.note(self._uptime, report.px4_time, report.asked_at)
        return estimate

    def _check_clock(self, elapsed: float) -> None:
        if self._reference is None:
            return
        if elapsed < 0:
            self._stop(Code.CLOCK_JUMP, f"The clock jumped back by {-elapsed:.2f} s.")
        elif elapsed > self._settings.link_timeout:
            # PX4's failsafe has the vehicle by now, and one more setpoint would take it back.
            self._let_go(Code.CLOCK_JUMP, f"The bridge stalled, or its clock jumped, by {elapsed:.1f} s.")

    def _check_status(self, before: Status, status: Status) -> None:
        if self._reference is None or (self.phase is Phase.LANDING and not status.armed):
            return
        expected = {OFFBOARD, LAND} if self.phase is Phase.LANDING else {OFFBOARD}
        # Until PX4 hands over, only a change of mode is a takeover. Disarmed, it changes mode by itself.
        contested = self._in_control or (before.armed and status.mode != before.mode)
        if before.armed and not status.armed:
            self._let_go(Code.TAKEOVER, "The vehicle was disarmed.")
        elif contested and status.mode not in expected:
            self._let_go(Code.TAKEOVER, self._takeover_message())

    def _check_reset(self) -> None:
        jump = self._vehicle.jump
        if jump is None or not self._in_control or self.phase is Phase.STARTING:
            return
        if self.phase is Phase.LANDING:
            self._reference = self._vehicle.braking(self._now)
        elif harm := self._resets.harm(jump, climbing=self.phase is Phase.CLIMBING):
            self._stop(Code.ESTIMATE_RESET, harm)

    def _check_link(self) -> None:
        was_heard, self._heard = (
            self._heard,
            self._vehicle.is_heard(self._uptime, self._settings.link_timeout),
        )
        if self._heard == was_heard:
            return
        # Where silence is why the bridge let go, news of the link takes the place of that cause.
        released = self.phase is Phase.RELEASED
        silenced = released and self._status_log.cause.code is Code.NO_LINK
        if self._heard:
            self._heard_since = self._uptime
            if silenced:
                self._let_go(Code.NO_LINK, "PX4 is back after a silence.")
            else:
                self._status_log.remark(Code.OK, "PX4 is connected.")
            return
        if self._in_control:
            self._send_halt()
        say = self._status_log.remark if released and not silenced else self._let_go
        say(Code.NO_LINK, f"Lost PX4's status or estimate {self._link.address}")

    def _check_tracking(self) -> None:
        if self._reference is None or self.phase not in (Phase.CLIMBING, Phase.HOLDING, Phase.FLYING):
            return
        offset = self._reference.at(self._now).position - self._vehicle.estimate.position
        # The climb's setpoint is above the vehicle on purpose.
        error = np.linalg.norm(offset[:2] if self.phase is Phase.CLIMBING else offset)
        if error > (bound := self._settings.max_tracking_error):
            message = (
                f"The vehicle is {error:.2f} m from its setpoint, and max_tracking_error is {bound:g} m."
            )
            self._stop(Code.TRACKING_ERROR, message)

    def _takeover_message(self) -> str:
        status = self._vehicle.status
        return f"{'A failsafe' if status.failsafe else 'The pilot or PX4'} took over, in {status.mode} mode."

    # The ways out.

    def _stop(self, code: Code, message: str) -> None:
        """Brake to a hover if the vehicle is ours and in the air, and else let go."""
        if code in (Code.TRACKING_ERROR, Code.TIMEOUT):
            message = f"{message} {self._pace.complaint()}".strip()
        if self._in_control and self._vehicle.airborne:
            self._abandon_procedure(message)
            self._reference = self._vehicle.braking(self._now)
            self._status_log.enter(
                Phase.STOPPED, code, f"{message} Hovering until ~/takeoff or ~/land is called."
            )
            return
        if self._in_control:  # Land mode keeps a vehicle on the ground, even one that has just armed.
            self._link.send_command(Command.LAND)
        self._let_go(code, message)

    def _let_go(self, code: Code, message: str) -> None:
        """Send nothing more until asked again."""
        self._abandon_procedure(message)
        self._reference, self._in_control = None, False
        if self._vehicle.status.armed:
            self._status_log.enter(Phase.RELEASED, code, f"{message} The bridge is not in control.")
        else:
            self._status_log.enter(Phase.STANDBY, code, message)

    def _send_halt(self) -> None:
        """PX4 flies its last setpoint until its failsafe acts, so make that one "stop wherever you are"."""
        self._send(Setpoint.at_rest(np.full(3, np.nan), self._vehicle.yaw))

    def _send(self, setpoint: Setpoint) -> None:
        self._link.send_setpoint(self._frame.to_px4(setpoint))

    # Procedures.

    def _begin(self, procedure: Procedure, reply: Reply) -> None:
        self._procedure, self._reply = procedure, reply
        self._resume_procedure(None)

    def _resume_procedure(self, elapsed: float | None) -> None:
        if self._procedure is None:
            return
        try:
            if elapsed is None:
                next(self._procedure)
            else:
                self._procedure.send(elapsed)
        except StopIteration:
            self._procedure = None
        except Fault as fault:
            self._stop(fault.code, fault.message)

    def _abandon_procedure(self, message: str) -> None:
        self._procedure = None
        self._answer(False, message)

    def _answer(self, success: bool, message: str) -> None:
        reply, self._reply = self._reply, None
        if reply is not None:
            reply(success, message)
