"""A simulated quadrotor that follows a reference, with RotorPy's dynamics."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.sim.conditions import Conditions
from stitcher_ros.sim.controller import Controller
from stitcher_ros.sim.dynamics import rotorpy_model
from stitcher_ros.sim.ground import Ground, touchdown
from stitcher_ros.sim.wind import WindProcess
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.vehicle import Vehicle

STEP = 0.01  # Seconds between the controller's commands.
SETTLING_TIME = 5.0  # Seconds after a reference ends, by when a vehicle that can follow one is still.
MAX_JUMP = 2.0  # Metres from the vehicle to a new reference. One that is further is left from another flight.

_STANDING, _NO_GROUND = (
    2e-3,
    1e3,
)  # Metres over the ground: for a vehicle that is on it, and where there is none.
_STILL_SPEED, _STILL_TIME = (
    0.01,
    0.3,
)  # A vehicle has settled once it has been so slow, in m/s, for so many s.


class VehicleState(NamedTuple):
    """Position and velocity in the world frame, attitude as xyzw, and the body-frame rate."""

    position: Array
    velocity: Array
    attitude: Array
    body_rate: Array


class SimulatedVehicle(Protocol):
    """What every simulated vehicle offers. `Simulator` says what each means."""

    time: float

    @property
    def state(self) -> VehicleState: ...

    def follow(self, reference: Reference, now: float) -> None: ...

    def touch_down(self) -> None: ...

    def advance(self, now: float) -> None: ...


@dataclass
class RotorLoad:
    """What the controller has asked of the rotors in the air, in N, and how long it was out of range."""

    thrust_range: tuple[float, float]
    least: float = math.inf
    most: float = -math.inf
    saturated_seconds: float = 0.0

    def add(self, demand: Array) -> None:
        least, most = float(demand.min()), float(demand.max())
        self.least, self.most = min(self.least, least), max(self.most, most)
        self.saturated_seconds += STEP * (least < self.thrust_range[0] or most > self.thrust_range[1])


class Simulator:
    """A vehicle that stays at `position` until it is given a reference. Times are seconds on any clock.

    With no `vehicle` it is RotorPy's Hummingbird, and with no `ground` there is nothing for it to stand on.
    """

    time: float  # How far the simulation has come.
    _state: dict[str, Array]

    def __init__(
        self,
        position: ArrayLike,
        yaw: float = 0.0,
        now: float = 0.0,
        vehicle: Vehicle | None = None,
        conditions: Conditions | None = None,
        ground: Ground | None = None,
    ) -> None:
        conditions = conditions or Conditions()
        self._model, self._ground = rotorpy_model(vehicle, STEP), ground
        self._controller = Controller(self._model, STEP)
        self._wind = None if conditions.wind.is_still else WindProcess(conditions.wind, STEP, conditions.seed)
        self.rotors = RotorLoad(self._controller.thrust_range)
        self._place(position, yaw, now)
        if self._wind:  # It has been leaning into the wind for a while.
            for _ in range(round(SETTLING_TIME / STEP)):
                self._step()
            self.rotors = RotorLoad(self._controller.thrust_range)

    @property
    def state(self) -> VehicleState:
        """The vehicle at the instant `time`."""
        return VehicleState(*(self._state[key] for key in "xvqw"))

    def follow(self, reference: Reference, now: float) -> None:
        """Fly `reference` from here on. Raises PlanningError, and flies on as before, if it is far away."""
        self.advance(min(now, max(reference.start_time, self.time)))  # We may have fallen behind the clock.
        jump = np.linalg.norm(reference.at(self.time).position - self.state.position)
        if jump > MAX_JUMP:
            raise invalid_input(
                f"The trajectory is {jump:.1f} m from the vehicle, and the limit is {MAX_JUMP:g} m. "
                "It may be left from an earlier flight: send the goal again."
            )
        self._reference = reference
        self._settled_at = max(reference.end_time, self.time) + SETTLING_TIME

    def touch_down(self) -> None:
        """Finish a landing whose reference ends just over the ground, as an autopilot would."""
        if self._ground:
            self._reference = touchdown(self._reference, self.time)
            self._settled_at = self._reference.end_time + SETTLING_TIME

    def advance(self, now: float, most: float = math.inf) -> None:
        """Simulate in whole steps until `time` is within half a step of `now`, or for `most` seconds."""
        if now < self.time - STEP:  # The clock jumped back, so the reference is of a time that is undone.
            self._place(self.state.position, self._reference.at(self.time).yaw, now)
        until = min(now, self.time + most)
        while self.time + STEP / 2 < until:
            # A settled hover needs no simulating, however far the clock jumps ahead. Gusts go on stirring it.
            if self.time >= self._settled_at and (not self._wind or now > self.time + SETTLING_TIME):
                self.time = now
                break
            self._step()
            self.time += STEP

    def _step(self) -> None:
        position = self._state["x"]
        floor = self._ground.floor(position) if self._ground else None
        height = _NO_GROUND if floor is None else position[2] - floor
        airborne = height > _STANDING
        speeds = self._controller.command(self._state, self._reference, self.time, airborne)
        if airborne:
            self.rotors.add(self._controller.demand)
        # RotorPy's ground is z = 0, and has too little friction to hold a vehicle against a wind.
        wind, local = self._wind.step() if self._wind and airborne else np.zeros(3), np.array([0, 0, height])
        state = self._model.step(self._state | {"x": local, "wind": wind}, {"cmd_motor_speeds": speeds}, STEP)
        self._state = state | {"x": position + (state["x"] - local)}

    def _place(self, position: ArrayLike, yaw: float, now: float) -> None:
        """Put the vehicle in a steady hover."""
        self._reference = Reference.hover(position, yaw, now)
        self._state = {
            "x": np.array(position, float),
            "v": np.zeros(3),
            "q": np.array([0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)]),
            "w": np.zeros(3),
            "rotor_speeds": self._controller.hover_speeds,
        }
        self._controller.restart()
        self.time = self._settled_at = now


def reference_of(trajectory: Trajectory, start_time: float = 0.0, period: float = STEP) -> Reference:
    """A flight as a follower gets it: in samples."""
    times = np.arange(math.ceil(trajectory.duration / period) + 1) * period
    states = trajectory.sample(times)
    return Reference(start_time, times, states.position, states.velocity, states.acceleration, states.yaw)


class Track(NamedTuple):
    """Where a vehicle truly was: positions (n, 3) at increasing times, in seconds from its flight's start."""

    times: Array
    positions: Array

    def at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.positions.T])

    def until_still(self, vehicle: SimulatedVehicle) -> "Track":
        """This track, which the vehicle is at the end of, and all its motion until it has settled."""
        rows, began = [], vehicle.time
        moved_at = now = began
        while now < min(moved_at + _STILL_TIME, began + SETTLING_TIME):
            before, now = vehicle.time, now + STEP
            vehicle.advance(now)
            if vehicle.time > before:
                rows.append((self.times[-1] + vehicle.time - began, *vehicle.state.position))
            moved_at = now if math.hypot(*vehicle.state.velocity) > _STILL_SPEED else moved_at
        table = np.array(rows)
        return Track(np.append(self.times, table[:, 0]), np.vstack([self.positions, table[:, 1:]]))


def follow_to_end(trajectory: Trajectory, vehicle: SimulatedVehicle, until: float = 0.0) -> Track:
    """Fly a vehicle that is at the start at time 0 to the trajectory's end, or on to `until`."""
    vehicle.follow(reference_of(trajectory), 0.0)
    flown = {0.0: vehicle.state.position}
    # A vehicle with longer steps may stop short of a time, so it is asked for one more.
    for now in np.arange(math.ceil(max(until, trajectory.duration) / STEP) + 2) * STEP:
        vehicle.advance(now)
        flown[vehicle.time] = vehicle.state.position
    return Track(np.array(list(flown)), np.array(list(flown.values())))


def fly(trajectory: Trajectory, times: Array, vehicle: SimulatedVehicle | None = None) -> Array:
    """The (n, 3) positions of a vehicle that follows `trajectory`, at the increasing `times` in seconds.

    Give a `vehicle` that hovers at the start at time 0, or else it is the trajectory's own, in RotorPy.
    """
    start = trajectory.state_at(0.0)
    vehicle = vehicle or Simulator(start.position, start.yaw, vehicle=trajectory.vehicle)
    return follow_to_end(trajectory, vehicle, times[-1]).at(times)
