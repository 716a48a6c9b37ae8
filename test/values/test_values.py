"""Limits, settings, states and errors."""

import pickle

import numpy as np
import pytest
from scenery import open_air

from stitcher_ros import Limits, Planner, PlanningError, Settings, State


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Limits(max_thrust=9), "max_thrust is 9 m/s², so the vehicle cannot hover"),
        (lambda: Limits(min_thrust=10), "min_thrust is 10 m/s², so the vehicle cannot hover"),
        (lambda: Limits(max_speed=0), "max_speed is 0, and must be from 0.01"),
        (lambda: Limits(max_speed=np.nan), "max_speed must be a finite number"),
        (lambda: Limits(max_speed="5"), "max_speed must be a finite number"),
        (lambda: Limits(max_jerk=-1), "max_jerk is -1"),
        (lambda: Limits(max_tilt_deg=10**400), "max_tilt_deg is 1000"),
        (lambda: Settings(speeds=()), "speeds is empty"),
        (lambda: Settings(speeds=(0.5, 5)), "Each of speeds is 5"),
        (lambda: Settings(speeds=np.linspace(0, 1, 50), directions=3), "148 velocities"),
        (lambda: Settings(directions=2.5), "whole number"),
        (lambda: Settings(edge_cost="jerk"), "one of: lqmt, time"),
        (lambda: Settings(prove="no"), "true or false"),
        (lambda: State((0, 0, 0), (np.inf, 0, 0)), "velocity"),
        (lambda: State((0, 0, 0), yaw=None), "yaw"),
        (lambda: Planner(open_air(), Settings()), "needs a Limits"),
    ],
)
def test_a_bad_value_is_refused_by_name(make, words):
    with pytest.raises(PlanningError, match=words) as refusal:
        make()
    assert refusal.value.code == "invalid_input"


def test_numbers_of_any_type_mean_the_same():
    assert Limits(np.float32(5), max_jerk=np.inf) == Limits(5) == Limits(5.0)
    assert Settings(speeds=[1], restitch=3.0) == Settings(speeds=(1.0,), restitch=3)


def test_an_error_keeps_its_code_across_processes():
    with pytest.raises(PlanningError) as refusal:
        Limits(max_thrust=1)
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (f"{copy.code}", str(copy)) == ("invalid_input", str(refusal.value))
