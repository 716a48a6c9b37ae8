"""Works out each rotor's thrust from sampled attitudes alone, so a step in body rate shows as a torque."""

import numpy as np
from referee import GRAVITY, STEP, norm
from scipy.spatial.transform import Rotation

from stitcher_ros import Vehicle

VEHICLES = {
    "nimble": Vehicle(0.8, 0.125, (0.01, 0.01, 0.01), (0.163, 3.75), 0.2),
    "x500": Vehicle.named("x500"),
    "weak in yaw": Vehicle(1.5, 0.25, (0.03, 0.035, 0.055), (0.2, 9.0), 0.016),
}


def rotor_thrusts(trajectory, vehicle):
    """Times and thrusts (n, 4) in N, from just before the start to just after the end."""
    start = trajectory.sample(0.0)
    is_still = norm(start.jerk) + abs(start.yaw_rate) < 1e-9
    times = np.arange(-3 * STEP if is_still else 0, trajectory.duration + 3 * STEP, STEP)
    states = trajectory.sample(times)
    attitude, inertia = Rotation.from_quat(states.attitude), np.array(vehicle.inertia)
    rates = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / STEP
    rate = (rates[1:] + rates[:-1]) / 2
    torque = inertia * np.diff(rates, axis=0) / STEP + np.cross(rate, inertia * rate)
    hubs = vehicle.arm_length / np.sqrt(2) * np.array([(1, 1, 0), (1, -1, 0), (-1, -1, 0), (-1, 1, 0)])
    torques = np.cross(hubs, (0, 0, 1)) + np.outer((1, -1, 1, -1), (0, 0, vehicle.torque_ratio))
    needed = np.column_stack([vehicle.mass * norm(states.acceleration + GRAVITY)[1:-1], torque])
    return times[1:-1], np.linalg.solve(np.column_stack([np.ones(4), torques]).T, needed.T).T


def overloaded_times(trajectory, vehicle, slack=1e-3):
    """When a rotor is out of its range by more than a share of its most thrust."""
    (times, thrusts), (least, most) = rotor_thrusts(trajectory, vehicle), vehicle.rotor_thrust
    return times[((thrusts < least - slack * most) | (thrusts > most + slack * most)).any(axis=1)]


def assert_flyable(trajectory, vehicle):
    assert list(overloaded_times(trajectory, vehicle)[:1]) == []
