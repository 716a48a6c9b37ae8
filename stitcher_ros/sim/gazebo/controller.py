"""From a reference to the twist that Gazebo's multicopter controller takes.

That controller asks for an acceleration of VELOCITY_GAIN times its velocity error. So any acceleration can
be had of it, by asking for a velocity that far from the vehicle's own.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.sim.gazebo.airframe import (
    DRAG,
    TICK,
    TILT_DAMPING,
    TILT_STIFFNESS,
    VELOCITY_GAIN,
    YAW_DAMPING,
)
from stitcher_ros.sim.simulator import VehicleState
from stitcher_ros.values.limits import GRAVITY
from stitcher_ros.values.reference import Reference, heading
from stitcher_ros.values.state import Array

_STIFFNESS, _DAMPING = 10.0, 5.0  # On the position, in 1/s² and 1/s.
_YAW_GAIN = 4.0  # 1/s
_MOST_YAW_ACCELERATION = 8.0  # rad/s². More would stop two rotors, and spoil the thrust.
_TILT_LAG = TILT_DAMPING / TILT_STIFFNESS  # Seconds by which the tilt trails a steadily turning target.
_LEAST_LIFT = 1.5  # m/s². The controller aims the vehicle along its force, which must not point down.
_UP = np.array([0.0, 0.0, GRAVITY])


def twist_command(state: VehicleState, reference: Reference, now: float) -> tuple[Array, float]:
    """The body-frame velocity and the yaw rate to ask for, from `now` for one tick."""
    target, midway = reference.at(now), reference.at(now + TICK / 2)
    attitude = (
        Rotation.from_quat(state.attitude) * Rotation.from_rotvec(state.body_rate * TICK / 2)
    ).as_matrix()
    axis = attitude[:, 2]

    feedback = _STIFFNESS * (target.position - state.position) + _DAMPING * (target.velocity - state.velocity)
    force = _thrust(reference, now + TICK / 2) + feedback
    # Only the tilt lags. So aim where the force will soon point, and ask for the size that it has now.
    aim = _thrust(reference, now + TICK / 2 + _TILT_LAG) + feedback
    aim[2] = max(aim[2], _LEAST_LIFT)
    size = max(force @ axis, _LEAST_LIFT)
    acceleration = aim * size / max(aim @ axis, _LEAST_LIFT) - _UP
    velocity = state.velocity + midway.acceleration * TICK / 2 + acceleration / VELOCITY_GAIN

    yaw_error = math.remainder(target.yaw - float(heading(state.attitude)), math.tau)
    wanted = reference.at(now + 1 / YAW_DAMPING).yaw_rate + _YAW_GAIN * yaw_error
    reach = _MOST_YAW_ACCELERATION / YAW_DAMPING
    return attitude.T @ velocity, float(
        np.clip(wanted, state.body_rate[2] - reach, state.body_rate[2] + reach)
    )


def _thrust(reference: Reference, now: float) -> Array:
    """The force per unit mass that the rotors must give, to fly the reference against their own drag."""
    setpoint = reference.at(now)
    force = setpoint.acceleration + _UP
    size = max(float(np.linalg.norm(force)), _LEAST_LIFT)
    across = setpoint.velocity - force * (setpoint.velocity @ force) / size**2
    return force + DRAG * math.sqrt(size / GRAVITY) * across
