"""An optimised flight is quicker, and keeps every rule."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from referee import assert_safe
from rotor_referee import VEHICLES, assert_flyable
from scenery import NOTHING, clutter, free_places, open_air
from waypoint_referee import passing_indexes

from stitcher_ros import Limits, ObstacleMap, Planner, State, Vehicle, Waypoint, Zone, read_parameters

AGILE = read_parameters(Path(__file__).parents[2] / "config" / "agile.yaml").settings
# The Split-S track and its vehicle are those of FSC-Lab's TOGT-Planner.
GATES = [
    (-1.1, -1.6, 3.6),
    (9.2, 6.6, 1),
    (9.2, -4, 1.2),
    (-4.5, -6, 3.5),
    (-4.5, -6, 0.8),
    (4.75, -0.9, 1.2),
    (-2.8, 6.8, 1.2),
]
RACER = Vehicle(0.85, 0.15, (0.001, 0.001, 0.0017), (0.0, 6.879), 0.05)


def durations(world, limits, start, goal, via=(), goal_yaw=None):
    """Of the optimised flight, which is checked, and of the stitched one."""
    planner = Planner(world, limits, AGILE)
    flight = planner.plan(start, goal, via, goal_yaw).trajectory
    states = assert_safe(planner, flight, start, goal)
    passing_indexes(states, via)
    assert_flyable(flight, limits.vehicle)
    assert goal_yaw is None or np.cos(states.yaw[-1] - goal_yaw) == pytest.approx(1, abs=1e-12)
    stitched = Planner(world, limits, replace(AGILE, optimise=0)).plan(start, goal, via, goal_yaw)
    return flight.duration, stitched.trajectory.duration


def test_a_racing_lap_is_near_its_optimum():
    world = ObstacleMap(NOTHING, 0.3, bounds=((-15, -15, -0.1), (20, 20, 10)))
    limits = Limits(40, 0.1, 32.37, 90, 15, max_yaw_rate=3, vehicle=RACER)
    gates = [Waypoint(gate, radius=0.3) for gate in (GATES * 3)[:19]]
    lap, stitched = durations(world, limits, (-5, 4.5, 1.2), (4.75, -0.9, 1.2), gates)
    print(f"Split-S: {lap:.2f} s, and {stitched:.2f} s before optimising")
    assert lap < 18.8


def test_via_points_with_no_radius_and_both_yaws_are_kept():
    start, via = State((0, 0, 0), yaw=2), [(8, 0, 2), (8, 8, 0)]
    quick, stitched = durations(open_air(), Limits(vehicle=VEHICLES["x500"]), start, (0, 9, 1), via, -1)
    assert quick < 0.95 * stitched


def test_flights_among_obstacles_are_never_longer_and_often_shorter():
    random = np.random.default_rng(0)
    points, bounds = clutter(random)
    world, limits = ObstacleMap(points, 0.3, bounds=bounds), Limits(vehicle=VEHICLES["weak in yaw"])
    ratios = [np.divide(*durations(world, limits, *free_places(random, world, 2))) for _ in range(4)]
    assert max(ratios) <= 1
    assert min(ratios) < 0.95


def test_a_result_that_enters_a_zone_is_not_taken():
    zones = [Zone([(4, -3), (6, -3), (6, 3), (4, 3)])]
    planner = Planner(open_air(), Limits(vehicle=VEHICLES["x500"]), AGILE, zones)
    x, y, _ = assert_safe(planner, planner.plan((0, 0, 0), (10, 0, 0)).trajectory, (0, 0, 0)).position.T
    assert not ((np.abs(x - 5) < 1) & (np.abs(y) < 3)).any()
