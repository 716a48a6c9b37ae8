"""RotorPy's SE(3) controller, told in advance about drag and about its own attitude lag."""

from typing import Any

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from stitcher_ros.values.reference import Setpoint
from stitcher_ros.values.state import Array

RotorPyState = dict[str, Array]  # x, v, q (xyzw), w (body frame), wind and rotor_speeds.

_LEAST_AIMED_THRUST = 4.0  # m/s²


class Controller:
    """Turns a setpoint and the vehicle's state into motor speeds."""

    def __init__(self, vehicle: Multirotor, parameters: dict[str, Any]) -> None:
        self._vehicle = vehicle
        self._thrust = vehicle.mass * vehicle.g  # Newtons.
        self._feedback = SE3Control(parameters)
        # A PD attitude loop trails a steadily turning target by this many seconds.
        self._attitude_lag = self._feedback.kd_att / self._feedback.kp_att

    def command(self, state: RotorPyState, setpoint: Setpoint) -> dict[str, Array]:
        """The input for RotorPy's next step."""
        attitude = Rotation.from_quat(state["q"]).as_matrix()
        thrust_axis = attitude[:, 2]
        # Only the tilt lags. The motors change the size of the thrust at once.
        turning_jerk = setpoint.jerk - (setpoint.jerk @ thrust_axis) * thrust_axis
        acceleration = (
            setpoint.acceleration - self._drag(setpoint, attitude) + self._attitude_lag * turning_jerk
        )
        # A force near zero swings wildly in direction. So aim at a longer one, and take the extra off after.
        extra = max(_LEAST_AIMED_THRUST - self._thrust / self._vehicle.mass, 0.0)
        flat_output = {
            "x": setpoint.position,
            "x_dot": setpoint.velocity,
            "x_ddot": acceleration + extra * thrust_axis,
            "yaw": setpoint.yaw,
            "yaw_dot": setpoint.yaw_rate,
        }
        wanted = self._feedback.update(0.0, state, flat_output)
        self._thrust = max(wanted["cmd_thrust"] - extra * self._vehicle.mass, 0.0)
        return {"cmd_motor_speeds": self._mix(self._thrust, wanted["cmd_moment"])}

    def _mix(self, thrust: float, moment: Array) -> Array:
        """Motor speeds that give up yaw first and thrust next, since a rotor cannot pull downward.

        To clip each motor alone would spoil the tilt, and tumble the vehicle where the thrust is low.
        """
        to_forces = self._vehicle.TM_to_f
        forces = to_forces[:, :3] @ (thrust, moment[0], moment[1])
        forces -= min(forces.min(), 0.0)
        yawing = to_forces[:, 3] * moment[2]
        short = forces + yawing < 0
        yaw_share = np.min(forces[short] / -yawing[short], initial=1.0)
        return np.sqrt(np.maximum(forces + yaw_share * yawing, 0.0) / self._vehicle.k_eta)

    def _drag(self, setpoint: Setpoint, attitude: Array) -> Array:
        """What the air adds to the rotors' static thrust, in m/s² and the world frame.

        It takes the rotors' speed from the last thrust asked for. Their measured speeds also carry the
        attitude loop's effort, which would feed back and oscillate.
        """
        airspeed = attitude.T @ setpoint.velocity
        force, _ = self._vehicle.compute_body_wrench(np.zeros(3), self.even_rotor_speeds(), airspeed)
        return attitude @ (force - (0.0, 0.0, self._thrust)) / self._vehicle.mass

    def even_rotor_speeds(self) -> Array:
        """Equal speeds, in rad/s, that give the last thrust asked for. At first that is a hover's."""
        rotors = self._vehicle.num_rotors
        return np.full(rotors, np.sqrt(self._thrust / (rotors * self._vehicle.k_eta)))
