import numpy as np
import pytest
from referee import assert_safe
from scenery import open_air

from stitcher_ros import Limits, Planner, Settings, State


def flown(goal, start_yaw, goal_yaw=None, via=(), **settings):
    planner = Planner(open_air(), Limits(max_speed=3, max_yaw_rate=1), Settings(**settings))
    start = State((0, 0, 0), yaw=start_yaw)
    return assert_safe(planner, planner.plan(start, goal, via, goal_yaw).trajectory, start, goal)


def test_yaw_faces_the_way_of_travel():
    states = flown((20, 20, 0), 0.0, via=[(20, 0, 0)])
    error = states.yaw - np.arctan2(states.velocity[:, 1], states.velocity[:, 0])
    assert np.percentile(np.abs(error), 80) < 0.02
    assert states.yaw[-1] == pytest.approx(np.pi / 2, abs=0.2)


def test_held_yaw_turns_only_to_the_goals():
    assert flown((-20, 5, 0), 0.5, yaw_mode="hold").yaw == pytest.approx(0.5)
    yaw = flown((-20, 5, 0), 0.5, 1.5, yaw_mode="hold").yaw
    assert (yaw.min(), yaw.max(), yaw[-1]) == pytest.approx((0.5, 1.5, 1.5))


@pytest.mark.parametrize("side", [1, -1])
def test_a_goal_behind_the_vehicle_is_turned_to_the_short_way(side):
    yaw = flown((-20, -2 * side, 0), 0.6 * side).yaw
    assert (side * np.diff(yaw) >= -1e-9).all()
    assert side * yaw[-1] == pytest.approx(np.pi + np.arctan(0.1), abs=1e-3)


@pytest.mark.parametrize("goal", [(0, 0, 0), (0, 0, 9), (0.01, -0.01, -9), (0, 0.001, 0)])
def test_yaw_is_steady_with_no_way_to_face(goal):
    assert flown(goal, 2.0).yaw == pytest.approx(2.0)


@pytest.mark.parametrize("goal", [(0, 0, 0), (0.1, 0, 0)])
@pytest.mark.parametrize(
    ("start_yaw", "goal_yaw", "turn"), [(3, -3, 2 * np.pi - 6), (0, -3, -3), (20, 1, -0.15)]
)
def test_a_short_flight_hovers_until_it_has_turned_the_short_way(goal, start_yaw, goal_yaw, turn):
    states = flown(goal, start_yaw, goal_yaw)
    assert states.yaw[-1] - start_yaw == pytest.approx(turn, abs=1e-3)
    assert states.yaw_rate[[0, -1]] == pytest.approx(0)


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_takes_over_the_yaw_rate_of_its_start(seed):
    random = np.random.default_rng(seed)
    planner = Planner(open_air(), Limits(max_speed=3, max_yaw_rate=1))
    start = State((0, 0, 0), yaw=random.uniform(-4, 4), yaw_rate=np.clip(random.uniform(-1.2, 1.2), -1, 1))
    goal = random.normal(size=3) * random.choice([0, 0.01, 3])
    goal_yaw = [None, start.yaw, random.uniform(-4, 4)][seed % 3]
    for flight in (planner.plan(start, goal, goal_yaw=goal_yaw).trajectory, planner.brake(start)):
        states = assert_safe(planner, flight, start)
        assert states.yaw_rate[[0, -1]] == pytest.approx([start.yaw_rate, 0])
    if goal_yaw is not None:
        end = planner.plan(start, goal, goal_yaw=goal_yaw).trajectory.state_at(np.inf)
        assert np.cos(end.yaw - goal_yaw) == pytest.approx(1, abs=1e-12)
