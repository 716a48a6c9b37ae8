"""The offboard state machine: take off, follow trajectories, and land. `control` keeps it safe."""

import math

import numpy as np

from stitcher_ros.px4.clock import CLOCK_STANDS, NO_CLOCK
from stitcher_ros.px4.commands import Procedure, carry_out, wait
from stitcher_ros.px4.control import Control, Reply
from stitcher_ros.px4.envelope import excesses, failsafe_warnings
from stitcher_ros.px4.frames import MapFrame
from stitcher_ros.px4.gazebo import gazebo_warnings
from stitcher_ros.px4.link import LAND, OFFBOARD, Command, Estimate, Link
from stitcher_ros.px4.resets import Resets
from stitcher_ros.px4.state import BridgeSettings, Code, Fault, Phase
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array

_PRIMING_TIME = 1.0  # Seconds of setpoints before asking for Offboard mode, which needs a live stream.
_AUTO_TAKEOFF_PERIOD = 5.0  # Seconds between tries, while PX4's estimator settles.
_CLIMB_LEAD = 1.0  # Metres from the vehicle up to its setpoint: about 1 m/s with PX4's stock gain.
_LIFT_OFF_TIME = 15.0  # Seconds allowed for the motors to spin up.
_SLOWEST_CLIMB = 0.3  # m/s.
_ARRIVED = 0.2  # Metres below the take-off height.
_SETTLING_RATIO, _LONGEST_SETTLING = 4.0, 2.0  # Of the braking time, and in seconds.
_CLOCK_SKEW = 0.5  # Seconds by which the planner's clock may be ahead of ours.
_PARAMETERS_TIME = 1.0  # Seconds from connecting until PX4's parameters are in.
_TRUTH_TIME = 2.0  # Seconds for which a simulator's word on the vehicle's place holds.
_WATCHES_TO_STAND = 3  # Calls of `watch_clock` with no step between them.

_WAITING = "The PX4 bridge is not in control yet. Send the goal when stitcher_px4/takeoff has answered."
_WHY_NO_GOALS = {
    Phase.STANDBY: "The PX4 bridge is not in control. Call stitcher_px4/takeoff, and send the goal again.",
    Phase.STARTING: _WAITING,
    Phase.CLIMBING: _WAITING,
    Phase.LANDING: "The PX4 bridge is not in control: it is landing. Then call stitcher_px4/takeoff.",
}


class Offboard(Control):
    """Flies one vehicle through a link. Call `step` at a steady rate; `now` is the trajectories' clock."""

    def __init__(self, link: Link, frame: MapFrame, settings: BridgeSettings, now: float) -> None:
        super().__init__(link, frame, settings, now)
        self._ready_since = now
        self._auto_takeoff_at = 0.0 if settings.auto_takeoff else math.inf
        self._idle_watches = 0
        self._clock_fault = ""
        if now == 0:  # What ROS reads until /clock has come.
            self._lose_clock(NO_CLOCK)

    @property
    def takes_trajectories(self) -> bool:
        """Whether a new trajectory would be flown."""
        return self.phase in (Phase.HOLDING, Phase.FLYING)

    @property
    def inhibition(self) -> str:
        """Why no goal would be flown, and how to go on. It is empty while one would be."""
        if self.takes_trajectories:
            return ""
        return _WHY_NO_GOALS.get(
            self.phase,
            f"The PX4 bridge is not in control of the flight ({self._status_log.cause.code.value}): see "
            "stitcher_px4/status. Call stitcher_px4/takeoff to go on from a hover, and send the goal again.",
        )

    def warnings(self, limits: Limits | None) -> list[str]:
        """What the user should put right before flying, given the planner's limits if they are known."""
        warnings = [complaint] if (complaint := self._pace.complaint()) else []
        if self.connected_for < _PARAMETERS_TIME:
            return warnings
        parameters = self._link.parameters
        warnings += failsafe_warnings(parameters, self._link.lacks_global_position())
        warnings += gazebo_warnings(parameters, has_true_origin=bool(self._settings.origin_topic))
        return warnings + (excesses(limits, parameters) if limits else [])

    def place(self, position: Array) -> None:
        """Take a simulator's word for where the vehicle is. The origin never moves under a setpoint."""
        if self._heard and self._reference is None and np.isfinite(position).all():
            self._vehicle.place(position, self._uptime)

    def watch_clock(self) -> None:
        """Call this each second of the wall clock: `step` cannot see that it is no longer called."""
        self._idle_watches += 1
        if self._idle_watches == _WATCHES_TO_STAND and not self._clock_fault:
            self._lose_clock(CLOCK_STANDS)

    def take_off(self, reply: Reply) -> None:
        """Arm and climb, or take control where the vehicle is if it flies already. Replies once it hovers."""
        if reason := self._unavailability():
            reply(False, reason)
        elif self.takes_trajectories:
            reply(True, "The vehicle is flying already.")
        elif self._procedure is not None:
            reply(False, f"The bridge is busy: it is {self.phase.value}.")
        elif self._reference is None and not self._is_placed(within=_TRUTH_TIME):
            reply(
                False,
                f"No pose has come on origin_topic, {self._settings.origin_topic}, so the vehicle's place in "
                "the map is unknown. Check that the relay's model is the vehicle's name in Gazebo.",
            )
        else:
            self._begin(self._taking_off(), reply)

    def land(self, reply: Reply) -> None:
        """Stop, and land there. Replies once PX4 is in Land mode."""
        self._auto_takeoff_at = math.inf
        if reason := self._unavailability():
            reply(False, reason)
        elif self.phase is Phase.LANDING:
            reply(True, "The vehicle is landing already.")
        elif self._vehicle.status.armed:
            self._abandon_procedure("Cancelled by ~/land.")
            self._begin(self._landing(), reply)
        else:
            if self.phase is Phase.STARTING:
                self._stop(Code.OK, "Cancelled by ~/land.")
            reply(True, "The vehicle is disarmed.")

    def touch_down(self) -> None:
        """Have PX4 finish a landing that the planner has flown to just over the ground."""
        if self.takes_trajectories:
            self.land(lambda _success, _message: None)

    def follow(self, reference: Reference, now: float) -> None:
        """Fly a trajectory, if it is new and starts at the vehicle. None is ever kept for later."""
        if not self.takes_trajectories:
            # Once armed this is no news: the planner's hover follows a vehicle that moves without it.
            if self.phase is Phase.STANDBY:
                self.ignore("Call ~/takeoff first.")
            return
        gap = self._vehicle.distance_to(reference.at(now))
        if reference.start_time < self._ready_since:
            self.ignore("It began before the vehicle was ready. Send the goal again.")
        elif reference.start_time > now + _CLOCK_SKEW:
            self.ignore("It begins in the future. Give both nodes the same clock and use_sim_time.")
        elif gap <= self._settings.max_tracking_error:
            self._reference = reference
            self._status_log.enter(Phase.FLYING, Code.OK, "Following a trajectory.")
        elif self.phase is Phase.FLYING:  # The planner no longer vouches for the old one either.
            self._stop(Code.TRACKING_ERROR, f"A new trajectory starts {gap:.2f} m from the vehicle.")
        else:
            self.ignore(f"It starts {gap:.2f} m from the vehicle, which is more than max_tracking_error.")

    def ignore(self, reason: str) -> None:
        """Say why a trajectory is not flown."""
        self._status_log.remark(Code.TRAJECTORY_IGNORED, f"Ignored a trajectory. {reason}")

    def step(self, now: float) -> Estimate | None:
        """Listen, decide, and send one setpoint. Returns the estimate in the map, if there is a new one."""
        if self._clock_fault:
            self._status_log.resume()
        self._clock_fault, self._idle_watches = "", 0
        estimate = super().step(now)
        if self.phase is Phase.FLYING and self._reference is not None and now >= self._reference.end_time:
            self._status_log.enter(Phase.HOLDING, Code.OK, "Holding at the end of the trajectory.")
        if self._vehicle.status.armed or self._status_log.cause.code is Code.TAKEOVER:
            self._auto_takeoff_at = math.inf  # Once only, and never from under someone else.
        elif self._heard and self.phase is Phase.STANDBY and self._uptime >= self._auto_takeoff_at:
            self._auto_takeoff_at = self._uptime + _AUTO_TAKEOFF_PERIOD
            self.take_off(lambda _success, _message: None)
        return estimate if self._is_placed(within=math.inf) else None

    def _lose_clock(self, fault: str) -> None:
        self._clock_fault = fault
        self._status_log.interrupt(Code.NO_CLOCK, fault)

    def _unavailability(self) -> str:
        """Why no request can be carried out, if none can."""
        return self._clock_fault or ("" if self._heard else f"There is no word from PX4 {self._link.address}")

    def _is_placed(self, within: float) -> bool:
        return not self._settings.origin_topic or self._uptime - self._vehicle.placed_at < within

    def _taking_off(self) -> Procedure:
        link, vehicle = self._link, self._vehicle
        self._status_log.enter(Phase.STARTING, Code.OK, "Asking PX4 for control.")
        if not self._in_control:
            yield from wait(_PRIMING_TIME)
            if self._pace.is_unflyable and not vehicle.airborne:
                raise Fault(Code.CLOCK_PACE, self._pace.complaint())
            yield from carry_out(Command.OFFBOARD, link, vehicle, lambda: vehicle.status.mode == OFFBOARD)
            self._in_control = True
        self._resets = Resets()
        if vehicle.airborne:
            self._reference = vehicle.braking(self._now)
        else:
            yield from carry_out(Command.ARM, link, vehicle, lambda: vehicle.status.armed)
            yield from self._climbing()
        self._ready_since = self._now
        self._status_log.enter(Phase.HOLDING, Code.OK, "Hovering, and ready for a goal.")
        self._answer(True, self._status_log.cause.message)

    def _climbing(self) -> Procedure:
        """Lead the vehicle straight up. PX4 takes seconds to lift off, so a timed climb would leave it."""
        vehicle, height = self._vehicle, self._settings.takeoff_height
        (x, y, ground), yaw = vehicle.estimate.position, vehicle.yaw
        self._status_log.enter(Phase.CLIMBING, Code.OK, f"Armed, and climbing {height:g} m.")
        deadline = self._uptime + _LIFT_OFF_TIME + height / _SLOWEST_CLIMB
        while (risen := vehicle.estimate.position[2] - ground) < height - _ARRIVED or not vehicle.airborne:
            if self._uptime > deadline:
                raise Fault(Code.TIMEOUT, f"The vehicle climbed only {risen:.1f} m of {height:g} m.")
            self._reference = Reference.hover((x, y, ground + min(risen + _CLIMB_LEAD, height)), yaw)
            yield
        self._reference = Reference.hover((x, y, ground + height), yaw)

    def _landing(self) -> Procedure:
        vehicle = self._vehicle
        self._status_log.enter(Phase.LANDING, Code.OK, "Landing.")
        self._reference = vehicle.braking(self._now) if self._in_control else None
        if self._reference is not None:  # Land mode would take longer to stop.
            braking_time = self._reference.end_time - self._now
            # The vehicle trails its setpoint, and Land mode swings about if it takes over in mid-stop.
            yield from wait(braking_time + min(braking_time * _SETTLING_RATIO, _LONGEST_SETTLING))
        yield from carry_out(
            Command.LAND, self._link, vehicle, lambda: vehicle.status.mode == LAND or not vehicle.status.armed
        )
        self._reference, self._in_control = None, False
        self._answer(True, "PX4 is landing.")
        while vehicle.status.armed:
            # On the ground, PX4 goes back to its earlier mode as it disarms.
            if vehicle.status.mode != LAND and vehicle.airborne:
                raise Fault(Code.TAKEOVER, self._takeover_message())
            yield
        self._status_log.enter(Phase.STANDBY, Code.OK, "Landed and disarmed.")
