"""A simulated quadrotor that follows a reference: RotorPy's AscTec Hummingbird, in still air."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

STEP = 0.01  # Seconds between the controller's commands.
SETTLING_TIME = 3.0  # Seconds after a reference ends, by when the vehicle is still to under a millimetre.
MAX_JUMP = 2.0  # Metres from the vehicle to a new reference. One that is further is left from another flight.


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

    def advance(self, now: float) -> None: ...


class Simulator:
    """A vehicle that hovers at `position` until it is given a reference. Times are seconds on any clock."""

    time: float  # How far the simulation has come.
    _state: dict[str, Array]

    def __init__(self, position: ArrayLike, yaw: float = 0.0, now: float = 0.0) -> None:
        try:
            from rotorpy.vehicles.hummingbird_params import quad_params
            from rotorpy.vehicles.multirotor import Multirotor

            from stitcher_ros.sim.controller import Controller
        except ImportError as error:
            raise invalid_input(f"The simulator needs RotorPy ({error}): pip install rotorpy") from error

        self._vehicle = Multirotor(quad_params, integrator_kwargs={"first_step": STEP})
        self._controller = Controller(self._vehicle, quad_params)
        self._place(position, yaw, now)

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

    def advance(self, now: float, most: float = math.inf) -> None:
        """Simulate in whole steps until `time` is within half a step of `now`, or for `most` seconds."""
        if now < self.time - STEP:  # The clock jumped back, so the reference is of a time that is undone.
            self._place(self.state.position, self._reference.at(self.time).yaw, now)
        until = min(now, self.time + most)
        while self.time + STEP / 2 < until:
            if self.time >= self._settled_at:  # Nothing moves, however far the clock jumps ahead.
                self.time = now
                break
            setpoint = self._reference.at(self.time)
            if (
                self.time < self._reference.start_time
            ):  # It waits for the start, so the first jerk is not due.
                setpoint = setpoint._replace(jerk=np.zeros(3))
            command = self._controller.command(self._state, setpoint)
            self._state = self._vehicle.step(self._state, command, STEP)
            self.time += STEP

    def _place(self, position: ArrayLike, yaw: float, now: float) -> None:
        """Put the vehicle in a steady hover."""
        self._reference = Reference.hover(position, yaw, now)
        self._state = {
            "x": np.array(position, float),
            "v": np.zeros(3),
            "q": np.array([0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)]),
            "w": np.zeros(3),
            "wind": np.zeros(3),
            "rotor_speeds": self._controller.even_rotor_speeds(),
        }
        self.time = self._settled_at = now


def reference_of(trajectory: Trajectory, start_time: float = 0.0, period: float = STEP) -> Reference:
    """A flight as a follower gets it: in samples."""
    times = np.arange(math.ceil(trajectory.duration / period) + 1) * period
    states = trajectory.sample(times)
    return Reference(start_time, times, states.position, states.velocity, states.acceleration, states.yaw)


def fly(trajectory: Trajectory, times: Array, vehicle: SimulatedVehicle | None = None) -> Array:
    """The (n, 3) positions of a vehicle that follows `trajectory`, at the increasing `times` in seconds.

    Give a `vehicle` that hovers at the start at time 0, or else it is RotorPy's.
    """
    start = trajectory.state_at(0.0)
    vehicle = vehicle or Simulator(start.position, start.yaw)
    vehicle.follow(reference_of(trajectory), 0.0)
    flown = {0.0: vehicle.state.position}
    # A vehicle with longer steps may stop short of a time, so it is asked for one more.
    for now in np.arange(math.ceil(max(times[-1], trajectory.duration) / STEP) + 2) * STEP:
        vehicle.advance(now)
        flown[vehicle.time] = vehicle.state.position
    return np.column_stack(
        [np.interp(times, list(flown), axis) for axis in np.transpose(list(flown.values()))]
    )
