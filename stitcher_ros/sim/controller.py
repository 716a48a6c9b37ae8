"""A geometric tracking controller for RotorPy's multirotor, with gains worked out from that vehicle.

It has the structure of Lee, Leok and McClamroch's. The reference's body rate, angular acceleration and drag
are fed forward, and an observer takes out a steady wind.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.values.reference import Reference, Setpoint
from stitcher_ros.values.state import Array

if TYPE_CHECKING:
    from rotorpy.vehicles.multirotor import Multirotor

RotorPyState = dict[str, Array]  # x, v, q (xyzw), w (body frame), wind and rotor_speeds.

_RATE_GAIN_BY_DELAY = 0.45  # The rate loop's gain times its delay. It leaves about 65° of phase margin.
_SHORTEST_LAG, _MOST_OVERDRIVE = 0.02, 3.0  # Seconds, and a factor.
_ATTITUDE_DAMPING, _POSITION_DAMPING = 0.8, 0.85  # Ratios.
_SATURATING_ERROR = np.array([0.2, 0.2, 0.5])  # Radians about each axis that may take all the spare torque.
_LOOP_SEPARATION = 0.4  # The position loop's frequency over the attitude loop's bandwidth.
_FASTEST_POSITION_LOOP = 3.0  # rad/s. The noise of a real estimate allows no more.
_THRUST_FOR_TILT = 0.25  # Of a hover's: by how much the thrust may be off, for the sake of the tilt.
_LEAST_AIMED_THRUST = 4.0  # m/s². A force near zero swings wildly in direction.


class Gains(NamedTuple):
    """Accelerations for each unit of error. The last two are for roll, pitch and yaw."""

    position: float  # 1/s²
    velocity: float  # 1/s
    observer: float  # 1/s
    attitude: Array  # 1/s²
    rate: Array  # 1/s

    @classmethod
    def of(cls, delay: float, angular_acceleration: Array) -> "Gains":
        """For the seconds from a command to its thrust, and the most rad/s² that each axis has in a hover."""
        by_delay = _RATE_GAIN_BY_DELAY / delay / (2 * _ATTITUDE_DAMPING)
        frequency = np.minimum(by_delay, np.sqrt(angular_acceleration / _SATURATING_ERROR))
        bandwidth = float(frequency[:2].min()) / (2 * _ATTITUDE_DAMPING)
        outer = min(_LOOP_SEPARATION * bandwidth, _FASTEST_POSITION_LOOP)
        return cls(
            outer**2,
            2 * _POSITION_DAMPING * outer,
            outer / 2,
            frequency**2,
            2 * _ATTITUDE_DAMPING * frequency,
        )


class Controller:
    """Turns a reference and the vehicle's state into rotor speeds, every `step` seconds."""

    def __init__(self, model: "Multirotor", step: float) -> None:
        self._model, self._step = model, step
        # As an autopilot's derivative term does, overdriving slow rotors shortens their lag.
        self._overdrive = min(max(model.tau_m / _SHORTEST_LAG, 1.0), _MOST_OVERDRIVE)
        self._delay = model.tau_m / self._overdrive + step / 2
        self._gravity = np.array([0.0, 0.0, model.g])
        self.thrust_range = model.k_eta * model.rotor_speed_min**2, model.k_eta * model.rotor_speed_max**2
        hover = model.mass * model.g / model.num_rotors
        spare = min(hover - self.thrust_range[0], self.thrust_range[1] - hover)
        self._most_angular = spare * abs(model.f_to_TM[1:]).sum(axis=1) / np.diag(model.inertia)
        self._thrust_given_up = _THRUST_FOR_TILT * hover
        self.gains = Gains.of(self._delay, self._most_angular)
        self.hover_speeds = np.full(model.num_rotors, math.sqrt(hover / model.k_eta))
        self._drag = model.k_d * self.hover_speeds.sum() / model.mass  # 1/s
        self.demand = np.full(model.num_rotors, hover)  # Newtons last asked of each rotor, before its limits.
        self.restart()

    def restart(self) -> None:
        """Forget what has been observed, for a vehicle that has been put somewhere."""
        self._disturbance = np.zeros(3)  # m/s² that the still-air model does not explain.
        self._expected_velocity: Array | None = None

    def command(self, state: RotorPyState, reference: Reference, now: float, airborne: bool) -> Array:
        """The rotor speeds for the next step, in rad/s."""
        model, gains, attitude = self._model, self.gains, Rotation.from_quat(state["q"]).as_matrix()
        drag = self._observe(state, attitude, airborne)
        # What is commanded now takes effect midway between these two.
        target, ahead = reference.at(now), reference.at(now + 2 * self._delay)
        if now < reference.start_time - self._step:  # It waits for the start, so the first jerk is not due.
            target = ahead = target._replace(jerk=np.zeros(3))
        bias = self._gravity - drag - self._disturbance
        feedback = gains.position * (target.position - state["x"]) + gains.velocity * (
            target.velocity - state["v"]
        )
        nominal, rate = _flat_attitude(target, bias, self._drag)
        angular = (_flat_attitude(ahead, bias, self._drag)[1] - rate) / (2 * self._delay)
        force = target.acceleration + bias + feedback
        extra = max(_LEAST_AIMED_THRUST - force @ nominal[:, 2], 0.0)
        offset = attitude.T @ _frame(force + extra * nominal[:, 2], target.yaw)
        twist = math.atan2(offset[1, 0] - offset[0, 1], offset[0, 0] + offset[1, 1])
        angular = (
            angular.clip(-self._most_angular, self._most_angular)
            + gains.attitude * (-offset[1, 2], offset[0, 2], twist)
            + gains.rate * (offset @ rate - state["w"])
        )
        moment = model.inertia @ angular + _cross(state["w"], model.inertia @ state["w"])
        thrust = model.mass * (force + (ahead.acceleration - target.acceleration) / 2) @ attitude[:, 2]
        wanted, speeds = np.sqrt(self._mix(thrust, moment) / model.k_eta), state["rotor_speeds"]
        return speeds + self._overdrive * (wanted - speeds)

    def _observe(self, state: RotorPyState, attitude: Array, airborne: bool) -> Array:
        """Update the disturbance, and return the drag in still air, in m/s² and the world frame."""
        model, speeds = self._model, state["rotor_speeds"]
        force = model.compute_body_wrench(np.zeros(3), speeds, attitude.T @ state["v"])[0] / model.mass
        half_step = (attitude @ force - self._gravity + self._disturbance) * self._step / 2
        if self._expected_velocity is not None and airborne:  # The ground's push is no wind.
            surprise = state["v"] - self._expected_velocity - half_step
            self._disturbance = self._disturbance + self.gains.observer * surprise
        self._expected_velocity = state["v"] + half_step if airborne else None
        return attitude @ (force - (0.0, 0.0, model.k_eta * (speeds @ speeds) / model.mass))

    def _mix(self, thrust: float, moment: Array) -> Array:
        """Each rotor's thrust within its range. It gives up yaw first, then some thrust, and then tilt.

        To clip each rotor alone would spoil the tilt, and tumble the vehicle where the thrust is low.
        """
        to_forces, (least, most) = self._model.TM_to_f, self.thrust_range
        forces, yawing = to_forces[:, :3] @ (thrust, moment[0], moment[1]), to_forces[:, 3] * moment[2]
        self.demand = forces + yawing
        if least <= self.demand.min() and self.demand.max() <= most:
            return self.demand
        mean, tilting = min(max(thrust / len(forces), least), most), forces - forces.mean()
        reach = min(min(mean - least, most - mean) + self._thrust_given_up, (most - least) / 2)
        forces = mean + tilting * reach / max(abs(tilting).max(), reach)
        forces += max(least - forces.min(), 0.0) - max(forces.max() - most, 0.0)
        room = np.where(yawing > 0, most - forces, forces - least).min()
        return (forces + yawing.clip(-room, room)).clip(least, most)


def _flat_attitude(setpoint: Setpoint, bias: Array, drag: float) -> tuple[Array, Array]:
    """The attitude (3, 3) and the body rate that fly a setpoint.

    `bias` adds to its acceleration, and grows by `drag` for each m/s that it gains.
    """
    force = setpoint.acceleration + bias
    force[2] = max(force[2], 1e-3)
    frame = _frame(force, setpoint.yaw)
    turning = frame.T @ (setpoint.jerk + drag * setpoint.acceleration) / math.hypot(*force)
    left = np.array([-math.sin(setpoint.yaw), math.cos(setpoint.yaw), 0.0]) @ frame
    nose = math.cos(setpoint.yaw) * frame[0, 0] + math.sin(setpoint.yaw) * frame[1, 0]
    return frame, np.array(
        [-turning[1], turning[0], (setpoint.yaw_rate * nose + turning[0] * left[2]) / left[1]]
    )


def _frame(force: Array, yaw: float) -> Array:
    """The attitude (3, 3) whose z axis lies along a force, and whose nose has a heading."""
    up = force / math.hypot(*force)
    nose = _cross(np.array([-math.sin(yaw), math.cos(yaw), 0.0]), up)
    nose /= math.hypot(*nose)
    return np.array([nose, _cross(up, nose), up]).T


def _cross(one: Array, other: Array) -> Array:
    """As `np.cross`, in a twentieth of its time."""
    (a, b, c), (x, y, z) = one.tolist(), other.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])
