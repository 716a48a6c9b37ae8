"""Limits, settings, states and errors."""

import pickle

import numpy as np
import pytest
from scenery import open_air

from stitcher_ros import Limits, Planner, PlanningError, Settings, State, Trajectory, Waypoint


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
        (lambda: State((0, 0, 0), yaw=1e18), r"yaw is 1e\+18, and must be from"),
        (lambda: Planner(open_air()).plan((0, 0, 0), (1, 0, 0), goal_yaw=1e18), r"goal_yaw is 1e\+18"),
        (lambda: Trajectory.hover((0, 0, np.nan)), "position"),
        (lambda: Trajectory.hover((0, 0, 0), yaw=np.nan), "yaw must be a finite number"),
        (lambda: Trajectory.hover((0, 0, 0), yaw=1e18), r"yaw is 1e\+18"),
        (lambda: Trajectory.hover((0, 0, 0), duration=np.nan), "duration must be a finite number"),
        (lambda: Trajectory.hover((0, 0, 0), duration=-1), "duration is -1"),
        (lambda: Trajectory.hover((0, 0, 0)).between(np.nan, 1), "start is NaN"),
        (lambda: Trajectory.hover((0, 0, 0)).between(0, np.nan), "end is NaN"),
        (lambda: Trajectory.hover((0, 0, 0)).between(0, None), "end is NaN, or no number"),
        (lambda: Trajectory.hover((0, 0, 0)).state_at([]), "no number"),
        (lambda: Trajectory.hover((0, 0, 0)).then(None), "needs a Trajectory, not a NoneType"),
        (
            lambda: Trajectory.hover((0, 0, 0)).then(Planner(open_air()).plan((0, 0, 0), (1, 0, 0))),
            "Pass the plan's trajectory",
        ),
        (lambda: Waypoint((0, 0)), "position must be three numbers"),
        (lambda: Waypoint((0, 0, 0), radius=-1), "radius is -1"),
        (lambda: Waypoint((0, 0, 0), yaw=np.inf), "yaw must be a finite number"),
        (lambda: Waypoint((0, 0, 0), look_at=3), "look_at must be three numbers"),
        (lambda: Waypoint((0, 0, 0), yaw=0, look_at=(1, 0, 0)), "both a yaw and a look_at"),
        (lambda: Waypoint((0, 0, 0), speed=0), "speed is 0"),
        (lambda: Waypoint((0, 0, 0), dwell=-2), "dwell is -2"),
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


def test_waypoints_compare_by_value():
    assert Waypoint.of([1, 2, 3]) == Waypoint((1.0, 2, 3)) != Waypoint((1, 2, 3), look_at=(0, 0, 0))
    assert len({Waypoint((1, 2, 3), dwell=1), Waypoint(np.array([1, 2, 3]), dwell=1.0)}) == 1


def test_an_error_keeps_its_code_across_processes():
    with pytest.raises(PlanningError) as refusal:
        Limits(max_thrust=1)
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (f"{copy.code}", str(copy)) == ("invalid_input", str(refusal.value))
