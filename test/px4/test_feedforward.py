"""The feed-forward, against a numerical model of PX4's position controller with its stock gains."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from stitcher_ros.px4.feedforward import compensated
from stitcher_ros.px4.state import BridgeSettings
from stitcher_ros.values.reference import Setpoint

VEHICLE = {"drag": 0.12, "tilt_lag": 0.25, "damping": 0.2}
MPC_XY_P, MPC_XY_VEL_P_ACC = 0.95, 1.8


def weave(time):
    """The position 2 sin³ t along x, which starts from rest, and its derivatives."""
    along_x = [
        1.5 * np.sin(time + order * np.pi / 2) - 0.5 * 3**order * np.sin(3 * time + order * np.pi / 2)
        for order in range(4)
    ]
    return Setpoint(*np.outer(along_x, (1, 0, 0)), 0.0, 0.0)


def largest_error(**settings):
    def slope(time, state):
        position, velocity, push = state
        sent = compensated(weave(time), BridgeSettings(**settings))
        acceleration = push - VEHICLE["drag"] * velocity
        wanted = sent.velocity[0] + MPC_XY_P * (sent.position[0] - position)
        tilt = (
            sent.acceleration[0] + MPC_XY_VEL_P_ACC * (wanted - velocity) - VEHICLE["damping"] * acceleration
        )
        return velocity, acceleration, (tilt - push) / VEHICLE["tilt_lag"]

    flown = solve_ivp(slope, (0, 8), np.zeros(3), rtol=1e-8, atol=1e-8)
    return max(abs(x - weave(time).position[0]) for time, x in zip(flown.t, flown.y[0], strict=True))


def test_with_the_vehicles_own_figures_no_error_is_left():
    assert largest_error(**VEHICLE) < 1e-5


@pytest.mark.parametrize("name", VEHICLE)
def test_each_figure_is_needed(name):
    assert largest_error(**VEHICLE | {name: 0.0}) > 0.05


def test_nothing_is_added_vertically():
    climb = Setpoint(*np.outer([1.0, 2.0, 3.0, 4.0], (0, 0, 1)), 0.0, 0.0)
    assert compensated(climb, BridgeSettings(**VEHICLE)).acceleration.tolist() == [0, 0, 3]
