"""How the benchmark times a plan, and its own check, which must be able to fail."""

from types import SimpleNamespace

import numpy as np
import pytest

from stitcher_ros import ErrorCode, Limits, ObstacleMap, Planner, PlanningError
from stitcher_ros.cli.benchmarks import trials
from stitcher_ros.cli.benchmarks.trials import CLEAN, COLLISION, OVER_LIMIT, check
from stitcher_ros.cli.record import Record

LIMITS = Limits(max_speed=5, max_climb_speed=2, max_descent_speed=1, max_body_rate=1, max_jerk=20)


def verdict(first_x=1.0, **changes):
    """What the check makes of a hover beside a point at the origin, with its second sample changed."""
    still = np.zeros((2, 3))
    position = np.array([[first_x, 0, 0], [1.0, 0, 0]])
    record = Record(np.arange(2.0), position, *(still.copy() for _ in range(3)), np.zeros(2), np.zeros(2))
    for name, value in changes.items():
        getattr(record, name)[1] = value
    world = ObstacleMap(np.zeros((1, 3)), clearance=0.3, bounds=((-2, -2, -2), (2, 2, 2)))
    return check(record, Planner(world, LIMITS))


@pytest.mark.parametrize(
    ("name", "allowed", "too_much"),
    [
        ("velocity", (3, 4, 0), (3, 4.01, 0)),
        ("velocity", (0, 0, 2), (0, 0, 2.01)),
        ("velocity", (0, 0, -1), (0, 0, -1.01)),
        ("acceleration", (0, 0, 8.9), (0, 0, 9)),
        ("acceleration", (0, 0, -8.9), (0, 0, -9)),
        ("acceleration", (8.6, 0, -4.81), (8.7, 0, -4.81)),  # tan 60° is 8.66 / 5.
        ("jerk", (9.8, 0, 0), (9.9, 0, 0)),
        ("jerk", (0, 0, 20), (0, 0, 20.1)),
        ("yaw_rate", -2, -2.01),
    ],
)
def test_each_limit_is_checked(name, allowed, too_much):
    assert verdict(**{name: allowed}) == CLEAN
    assert verdict(**{name: too_much}) == OVER_LIMIT


def test_the_clearance_is_checked_and_a_close_start_may_only_leave():
    assert verdict(position=(0.3, 0, 0)) == CLEAN
    assert verdict(position=(0.29, 0, 0)) == COLLISION
    assert verdict(first_x=0.2, position=(0.25, 0, 0)) == CLEAN
    assert verdict(first_x=0.2, position=(0.19, 0, 0)) == COLLISION


def test_planners_take_whole_passes_in_turn_and_each_query_keeps_its_best_time(monkeypatch):
    seconds, clock, calls = iter([5, 1, 7, 8, 2, 3, 6, 9]), [0.0], []

    def refusing(name):
        def plan(start, goal):
            calls.append(f"{name}{start[0]:.0f}")
            clock[0] += next(seconds)
            raise PlanningError(ErrorCode.NO_ROUTE, "Sealed.")

        return SimpleNamespace(plan=plan)

    monkeypatch.setattr(trials, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    queries = np.array([np.zeros((2, 3)), np.ones((2, 3))])
    a, b = trials.trials_in_turn([refusing("a"), refusing("b")], queries, "planning", 2)
    assert calls == ["a0", "a1", "b0", "b1"] * 2
    assert [trial["plan_ms"] for trial in a + b] == [2000, 1000, 6000, 8000]
    assert {trial["result"] for trial in a + b} == {"no_route"}
