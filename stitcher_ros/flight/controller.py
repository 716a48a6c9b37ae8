"""RotorPy's SE(3) controller, told in advance about drag and about its own attitude lag."""

from typing import Any

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from stitcher_ros.flight.reference import Setpoint
from stitcher_ros.state import Array

RotorPyState = dict[str, Array]  # x, v, q (xyzw), w (body frame), wind and rotor_speeds.


class Controller:
    """Turns a setpoint and the vehicle's state into motor speeds."""

    def __init__(self, vehicle: Multirotor, parameters: dict[str, Any]) -> None:
        self._vehicle = vehicle
        self._feedback = SE3Control(parameters)
        # A PD attitude loop trails a steadily turning target by this many seconds.
        self._attitude_lag = self._feedback.kd_att / self._feedback.kp_att

    def command(self, state: RotorPyState, setpoint: Setpoint) -> dict[str, Array]:
        """The input for RotorPy's next step."""
        attitude = Rotation.from_quat(state["q"]).as_matrix()
        thrust_axis = attitude[:, 2]
        # Only the tilt lags. The motors change the size of the thrust at once.
        turning_jerk = setpoint.jerk - (setpoint.jerk @ thrust_axis) * thrust_axis
        acceleration = setpoint.acceleration - self._drag(state, attitude) + self._attitude_lag * turning_jerk
        flat_output = {
            "x": setpoint.position,
            "x_dot": setpoint.velocity,
            "x_ddot": acceleration,
            "yaw": setpoint.yaw,
            "yaw_dot": setpoint.yaw_rate,
        }
        return self._feedback.update(0.0, state, flat_output)

    def _drag(self, state: RotorPyState, attitude: Array) -> Array:
        """What the air adds to the rotors' static thrust, in m/s² and the world frame."""
        vehicle, speeds = self._vehicle, state["rotor_speeds"]
        force, _ = vehicle.compute_body_wrench(state["w"], speeds, attitude.T @ state["v"])
        static_thrust = np.array([0.0, 0.0, vehicle.k_eta * (speeds @ speeds)])
        return attitude @ (force - static_thrust) / vehicle.mass
