from itertools import pairwise

import numpy as np
import pytest
from referee import GRAVITY
from scenery import open_air
from scipy.spatial.transform import Rotation

from stitcher_ros import Planner, PlanningError

TICK = 1e-6
FIELDS = ("position", "velocity", "acceleration", "jerk", "yaw", "yaw_rate")


@pytest.fixture(scope="module")
def flight():
    return Planner(open_air()).plan((0, 0, 0), (-4, 6, 1), [(8, 0, 3), (8, 8, -2)], goal_yaw=1.0).trajectory


@pytest.fixture
def times(flight):
    return np.random.default_rng(0).uniform(0, flight.duration, 200)


def test_each_rate_is_the_slope_of_its_value(flight, times):
    before, now, after = (flight.sample(times + shift) for shift in (-TICK, 0, TICK))
    for value, rate in pairwise(FIELDS):
        if value != "jerk":
            slope = (getattr(after, value) - getattr(before, value)) / (2 * TICK)
            assert slope == pytest.approx(getattr(now, rate), abs=1e-4), rate


def test_the_attitude_points_the_thrust_along_the_force_and_has_the_yaw(flight, times):
    states = flight.sample(times)
    attitude = Rotation.from_quat(states.attitude)
    assert states.thrust[:, None] * attitude.apply((0, 0, 1)) == pytest.approx(states.acceleration + GRAVITY)
    assert np.cos(attitude.as_euler("ZYX")[:, 0] - states.yaw) == pytest.approx(1)


def test_the_body_rate_turns_one_attitude_into_the_next(flight, times):
    before, after = (Rotation.from_quat(flight.sample(times + shift).attitude) for shift in (-TICK, TICK))
    turn = (before.inv() * after).as_rotvec() / (2 * TICK)
    assert flight.sample(times).body_rate == pytest.approx(turn, abs=1e-4)


def test_the_angular_acceleration_is_the_slope_of_the_body_rate(flight, times):
    before, after = (flight.sample(times + shift).body_rate for shift in (-TICK, TICK))
    assert flight.sample(times).angular_acceleration == pytest.approx((after - before) / (2 * TICK), abs=1e-4)


def test_past_its_end_a_flight_is_a_hover(flight):
    states = flight.sample([flight.duration + 0.01, np.inf])
    assert states.position == pytest.approx(np.array([(-4, 6, 1)] * 2))
    assert np.hstack([states.velocity, states.acceleration, states.jerk]) == pytest.approx(0, abs=1e-9)


def test_a_flight_cut_and_joined_again_is_the_same(flight, times):
    joined = flight.between(0, 1.234).then(flight.between(1.234, np.inf))
    for field in FIELDS:
        assert getattr(joined.sample(times), field) == pytest.approx(getattr(flight.sample(times), field))


@pytest.mark.parametrize("times", [np.nan, "soon"])
def test_times_that_are_no_numbers_are_refused(flight, times):
    with pytest.raises(PlanningError, match="to sample"):
        flight.sample(times)


def test_the_length_is_that_of_the_sampled_line():
    flight = Planner(open_air()).plan((0, 0, 0), (0, 1, 0), via=[(9, 0, 0), (3, 0, 4)]).trajectory
    positions = flight.sample(np.linspace(0, flight.duration, 100_000)).position
    assert flight.length == pytest.approx(np.linalg.norm(np.diff(positions, axis=0), axis=1).sum(), rel=1e-5)
    assert flight.hover((1, 2, 3), duration=2).length == 0


def test_one_state_is_the_same_as_its_sample():
    flight = Planner(open_air()).plan((0, 0, 0), (0, 1, 0), via=[(9, 0, 0)], goal_yaw=2).trajectory
    for time in (-1, 0, *flight.path.knots, *np.linspace(0, flight.duration, 30), np.inf):
        state, states = flight.state_at(time), flight.sample(time)
        for name in ("position", "velocity", "acceleration", "yaw", "yaw_rate"):
            assert getattr(state, name) == pytest.approx(getattr(states, name)[0], abs=1e-10)
    with pytest.raises(PlanningError, match="NaN"):
        flight.state_at(np.nan)
