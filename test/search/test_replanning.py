"""From the middle of a flight there is always a way, and the planner finds it."""

import numpy as np
import pytest
from referee import assert_safe
from scenery import open_air, slab

from stitcher_ros import Limits, ObstacleMap, Planner, PlanningError, Settings, State
from stitcher_ros.search.collision.known import safe_time
from stitcher_ros.search.stops import braking
from stitcher_ros.search.stops.braking import hardest_stop


def bare(state):
    return State(state.position, state.velocity, state.acceleration, state.yaw, state.yaw_rate)


def mid_flight(seed, flights):
    """Planners at random limits, each with a flight and some times along it."""
    random = np.random.default_rng(seed)
    posts = [slab((x, y, 0), (x, y, 3), 0.1) for x, y in random.uniform((3, 0), (37, 12), (250, 2))]
    world = ObstacleMap(np.vstack(posts), bounds=((0, 0, 0), (40, 12, 3)))
    for start, goal in random.uniform([(0, 0, 0), (38, 0, 0)], [(2, 12, 3), (40, 12, 3)], (flights, 2, 3)):
        rate = np.exp(random.uniform(np.log(0.6), np.log(10)))
        limits = Limits(
            max_speed=random.uniform(2, 15), max_tilt_deg=random.uniform(12, 75), max_body_rate=rate
        )
        planner = Planner(world, limits)
        flight = planner.plan(start, goal).trajectory
        for time in random.uniform(0.1, 0.9, 5) * flight.duration:
            yield planner, flight, time, start, goal


def test_the_search_alone_stops_and_turns_back_where_a_straight_stop_would_collide():
    hard = 0
    for planner, flight, time, start, _ in mid_flight(0, 80):
        state = bare(flight.state_at(time))
        if safe_time(planner.world, hardest_stop(state, planner.limits).path, must_leave=True) < np.inf:
            hard += 1
            stop, back = planner.brake(state), planner.plan(state, start).trajectory
            if hard % 5 == 0:
                assert_safe(planner, stop, state)
                assert_safe(planner, back, state, start)
    assert hard > 30


def test_a_replan_to_the_same_goal_is_about_as_quick_as_what_was_left():
    lost, lost_bare = np.transpose(
        [
            [
                planner.plan(state, goal).trajectory.duration - (flight.duration - time)
                for state in (flight.state_at(time), bare(flight.state_at(time)))
            ]
            for planner, flight, time, _, goal in mid_flight(1, 20)
        ]
    )
    assert np.median(lost_bare) < 0.05
    assert lost.max() < 0.3  # It may trade a little time for less effort.


@pytest.fixture
def no_swerves(monkeypatch):
    search = braking.stop_around
    monkeypatch.setattr(braking, "stop_around", lambda *arguments, ramps=0: search(*arguments, ramps=0))


def test_where_the_search_finds_no_stop_the_states_own_flight_gives_one(no_swerves):
    hard = 0
    for planner, flight, time, *_ in mid_flight(2, 12):
        state = flight.state_at(time)
        try:
            planner.brake(bare(state))
        except PlanningError:
            hard += 1
            assert_safe(planner, planner.brake(state), state)
    assert hard > 3


@pytest.mark.parametrize("change", ["map", "limits", "cut short"])
def test_a_states_own_flight_is_not_used_once_it_is_unsafe(change):
    box, goal = ((-2, -3, 0), (40, 3, 3)), (38, 0, 1)
    world, limits = ObstacleMap([], resolution=0.5, bounds=box), Limits()
    flight = Planner(world).plan((0, 0, 1), goal).trajectory
    state = flight.state_at(flight.duration / 2)
    if change == "limits":
        limits = Limits(max_tilt_deg=5)
    else:
        wall = state.position[0] + 2
        world = ObstacleMap(slab((wall, -3, 0), (wall, 3, 3), 0.1), bounds=box)
    if change == "cut short":
        state = flight.between(0, flight.duration / 2 + 0.05).state_at(flight.duration / 2)
    with pytest.raises(PlanningError) as refusal:
        Planner(world, limits).brake(state)
    assert refusal.value.code == "no_trajectory"


def test_kept_thrust_holds_along_a_plan_but_does_not_refuse_a_start():
    planner, goal = Planner(open_air(), settings=Settings(time_weight=1e5, kept_thrust=0.7)), (5, 0, -10)
    assert (
        assert_safe(planner, planner.plan((0, 0, 0), goal).trajectory, (0, 0, 0)).thrust.min() > 0.699 * 9.81
    )
    falling = State((0, 0, 0), (0, 0, -1), (0, 0, -8))
    assert_safe(planner, planner.plan(falling, goal).trajectory, falling, goal)
