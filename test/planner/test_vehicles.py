"""With a vehicle, every flight, join and stop keeps its rotors in range."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from referee import PROFILES, assert_safe, norm, sampled
from rotor_referee import VEHICLES, assert_flyable
from scenery import clutter, free_places, open_air, slab
from waypoint_referee import passing_indexes

from stitcher_ros import Limits, ObstacleMap, Planner, Settings, State, Trajectory, Vehicle, read_parameters
from stitcher_ros.planner import attempts
from stitcher_ros.primitives.rotors.averaging import published
from stitcher_ros.primitives.rotors.reserve import nominal_limits

WEAK = VEHICLES["weak in yaw"]
each_vehicle = pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)


def cluttered(seed):
    random = np.random.default_rng(seed)
    points, bounds = clutter(random)
    return random, ObstacleMap(points, random.uniform(0.15, 0.5), bounds=bounds)


@each_vehicle
@pytest.mark.parametrize("seed", range(4))
def test_flights_replans_and_stops_join_with_the_rotors_in_range(vehicle, seed):
    random, world = cluttered(seed)
    limits = replace(PROFILES["autopilot" if seed % 2 else "agile"], vehicle=vehicle)
    planner = Planner(world, limits, Settings(time_weight=10 ** random.uniform(2, 5)))
    start, *goals = free_places(random, world, 4)
    whole, state = Trajectory.hover(start, duration=0.1), State(start)
    for goal in goals:
        via, yaw = free_places(random, world, 2)[: random.integers(3)], random.uniform(-4, 4)
        flight = planner.plan(state, goal, via, yaw).trajectory
        states = assert_safe(planner, flight, state, goal)
        passing_indexes(states, via)
        assert np.cos(states.yaw[-1] - yaw) == pytest.approx(1, abs=1e-12)
        joined, time = whole.then(flight), whole.duration + random.uniform(0, flight.duration)
        whole, state = joined.between(0, time), joined.state_at(time)
    stop = planner.brake(state)
    assert_safe(planner, stop, state)
    assert_flyable(whole.then(stop), vehicle)


@each_vehicle
def test_a_vehicle_costs_little_time(vehicle):
    random, world = cluttered(7)
    planners = Planner(world, Limits(vehicle=vehicle)), Planner(world)
    ends = np.reshape(free_places(random, world, 30), (15, 2, 3))
    ours, plain = np.transpose([[p.plan(*pair).trajectory.duration for p in planners] for pair in ends])
    assert np.median(ours / plain) < 1.2


def test_a_failure_is_slowed_only_where_it_is():
    planner = Planner(open_air(200), Limits(vehicle=WEAK), Settings(time_weight=3000))
    flight = planner.plan(State((-150, 0, 0), yaw=0.8), (150, 0, 0)).trajectory
    assert_flyable(flight, WEAK)
    assert norm(flight.state_at(flight.duration / 2).velocity) > 9.9


@each_vehicle
def test_a_state_that_remembers_no_flight_is_flown_from(vehicle):
    planner = Planner(open_air(), Limits(max_speed=6, vehicle=vehicle))
    state = State((0, 0, 0), (4, 1, 0), (1, -2, 0.5), yaw=1, yaw_rate=0.5)
    for flight in (planner.plan(state, (-5, 5, 1)).trajectory, planner.brake(state)):
        assert_safe(planner, flight, state)
        assert_flyable(flight, vehicle)


def test_a_vehicle_that_can_barely_hover_still_arrives():
    vehicle = Vehicle(1.5, 0.25, (0.03, 0.03, 0.055), (3.5, 3.8), 0.005)
    planner = Planner(open_air(), Limits(vehicle=vehicle))
    plan = planner.plan((0, 0, 0), (3, 4, 1), goal_yaw=2)
    assert_safe(planner, plan.trajectory, (0, 0, 0), (3, 4, 1))
    assert_flyable(plan.trajectory, vehicle)
    assert [note.split()[0] for note in plan.notes] == ["min_thrust", "max_thrust"]


def test_the_average_keeps_the_clearance_at_a_start_and_a_goal_that_only_just_have_it():
    world = ObstacleMap(slab((0, -2, -2), (0, 2, 2)), 0.3, bounds=((-4, -4, -1), (4, 4, 1)))
    planner, start, goal = Planner(world, Limits(vehicle=WEAK)), (-0.3, 0, 0), (0.3, 0, 0)
    assert_safe(planner, planner.plan(start, goal).trajectory, start, goal)


def test_a_take_off_from_inside_the_clearance_is_flyable():
    world = ObstacleMap(slab((-3, -3, 0), (3, 3, 0)), 0.3, bounds=((-3, -3, 0), (3, 3, 3)))
    planner = Planner(world, Limits(vehicle=WEAK))
    flight = planner.plan((0, 0, 0.1), (2, 2, 1)).trajectory
    assert_safe(planner, flight, (0, 0, 0.1), (2, 2, 1), clearance=0.1)
    assert_flyable(flight, WEAK)


@pytest.mark.parametrize("seed", range(3))
def test_the_last_attempt_halts_at_each_corner_and_is_safe(seed, monkeypatch):
    monkeypatch.setattr(attempts, "FLIGHTS", ())
    random, world = cluttered(seed)
    planner, (start, via, goal) = Planner(world, Limits(vehicle=WEAK)), free_places(random, world, 3)
    plan = planner.plan(start, goal, [via])
    states = assert_safe(planner, plan.trajectory, start, goal)
    assert norm(states.velocity[passing_indexes(states, plan.waypoints)]).max() < 0.01
    assert_flyable(plan.trajectory, WEAK)


def test_a_densely_sampled_path_is_passed_point_by_point():
    angles = np.linspace(0, 5, 60)
    points = np.column_stack([4 * np.cos(angles), 4 * np.sin(angles), 0.2 * angles])
    planner = Planner(open_air(), Limits(max_speed=4, vehicle=VEHICLES["x500"]))
    flight = planner.plan(points[0], points[-1], points[1:-1]).trajectory
    passing_indexes(assert_safe(planner, flight, points[0], points[-1]), points)
    assert_flyable(flight, VEHICLES["x500"])
    assert flight.duration < 12


def test_large_coordinates_cost_no_precision():
    origin = np.array([500_000.0, 5_000_000.0, 100.0])
    world = ObstacleMap(np.empty((0, 3)), 0.3, bounds=(origin - 20, origin + 20))
    planner = Planner(world, Limits(vehicle=WEAK), Settings(time_weight=5000))
    near = Planner(open_air(20), planner.limits, planner.settings).plan((0, 0, 0), (9, 9, 1), [(9, 0, 0)])
    flight = planner.plan(origin, origin + (9, 9, 1), [origin + (9, 0, 0)]).trajectory  # noqa: RUF005
    assert flight.duration == pytest.approx(near.trajectory.duration, rel=0.05)
    assert_flyable(flight, WEAK)


@each_vehicle
def test_nominal_plans_join_and_their_average_is_flyable(vehicle):
    limits = Limits(max_speed=5, vehicle=vehicle)
    planner = Planner(open_air(), nominal_limits(limits))
    before = planner.plan_nominal((0, 0, 0), (9, 0, 2)).trajectory.between(0, 1.5)
    onward = planner.plan_nominal(before.state_at(np.inf), (0, 6, 0), [(6, 4, 1)], before=before).trajectory
    flight = published(before.then(onward), limits)
    passing_indexes(sampled(flight)[1], [(6, 4, 1), (0, 6, 0)])
    assert_flyable(flight, vehicle)


def test_the_manuals_vehicle_is_the_same_in_its_file_and_in_python(tmp_path, capsys):
    page = (Path(__file__).parents[2] / "docs" / "vehicle.md").read_text(encoding="utf-8")
    file, program = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("yaml", "python"))
    (tmp_path / "my.yaml").write_text(file, encoding="utf-8")
    exec(program, names := {})
    assert read_parameters(tmp_path / "my.yaml").limits.vehicle == replace(names["vehicle"], radius=0.38)
    assert 4 < float(capsys.readouterr().out.split()[0]) <= 9
