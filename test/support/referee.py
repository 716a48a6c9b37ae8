"""Judges a flight by dense sampling and SciPy, trusting nothing that the planner proved."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from stitcher_ros import Limits, State

STEP = 0.001  # Seconds.
MOST_SAMPLES = 60_000
GRAVITY = np.array([0.0, 0.0, 9.81])

PROFILES = {
    "agile": Limits(),
    "autopilot": Limits(5, 6, 14, 25, 1.5, max_climb_speed=2.5, max_descent_speed=1.2),
    "slow": Limits(1, 8, 11.5, 10, 0.5),
}


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def sampled(trajectory):
    count = min(int(trajectory.duration / STEP) + 2, MOST_SAMPLES)
    times = np.linspace(0, trajectory.duration, count)
    return times, trajectory.sample(times)


def broken_limits(states, limits):
    """The names of the limits that these states break."""
    force = states.acceleration + GRAVITY
    thrust = norm(force)
    peaks = {
        "max_speed": norm(states.velocity),
        "max_thrust": thrust,
        "max_tilt_deg": np.degrees(np.arctan2(norm(force[:, :2]), force[:, 2])),
        "max_body_rate": norm(np.cross(force, states.jerk)) / thrust**2,
        "max_climb_speed": states.velocity[:, 2],
        "max_descent_speed": -states.velocity[:, 2],
        "max_jerk": norm(states.jerk),
        "max_yaw_rate": np.abs(states.yaw_rate),
    }
    broken = [
        name for name, peak in peaks.items() if peak.max() > (getattr(limits, name) or np.inf) * (1 + 1e-7)
    ]
    return broken + ["min_thrust"] * bool(thrust.min() < limits.min_thrust * (1 - 1e-7))


def room_along(points, states):
    """The distance from each state to the nearest point."""
    return cKDTree(np.reshape(points, (-1, 3))).query(states.position)[0]


def assert_continuous(times, states):
    """Each of position, velocity, acceleration and yaw moves no faster than its rate allows."""
    step = times[1] - times[0]
    for value, rate in (
        (states.position, states.velocity),
        (states.velocity, states.acceleration),
        (states.acceleration, states.jerk),
        (states.yaw, states.yaw_rate),
    ):
        assert np.abs(np.diff(value, axis=0)).max() <= 1.2 * step * np.abs(rate).max() + 1e-7


def assert_safe(planner, trajectory, start, goal=None, clearance=None):
    """The flight leaves the start's state, keeps every rule, and ends at rest. Returns its states."""
    times, states = sampled(trajectory)
    start = start if isinstance(start, State) else State(start)
    for field in ("position", "velocity", "acceleration", "yaw"):
        assert getattr(states, field)[0] == pytest.approx(getattr(start, field), rel=0, abs=1e-7), field
    assert max(norm(states.velocity[-1]), norm(states.acceleration[-1])) < 1e-6
    if goal is not None:
        assert norm(states.position[-1] - goal) < 1e-6
    assert_continuous(times, states)
    assert broken_limits(states, planner.limits) == []
    world = planner.world
    assert np.abs(states.position - states.position.clip(*world.bounds)).max() <= 1e-6
    assert (
        room_along(world.points, states).min() >= (world.clearance if clearance is None else clearance) - 1e-6
    )
    return states
