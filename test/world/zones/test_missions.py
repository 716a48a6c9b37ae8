"""Whole plans among zones, judged by Shapely. STITCHER_MISSIONS=1000 runs the full set."""

import math
import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import zone_oracle
from zone_missions import BOUNDS, mission, samples, world_of

from stitcher_ros import (
    Limits,
    ObstacleMap,
    Planner,
    PlanningError,
    State,
    Vehicle,
    Zone,
    generated_world,
    read_mission,
)

COUNT = int(os.environ.get("STITCHER_MISSIONS", 40))
SQUARE = np.array([(-2, -2), (2, -2), (2, 2), (-2, 2)])


def broken(zones, trajectory):
    states = samples(trajectory)
    return zone_oracle.broken(zones, states.position, states.velocity)


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_mission_keeps_its_zones_and_is_refused_only_where_no_way_is_a_metre_wide(seed):
    case = mission(seed)
    try:
        plan = Planner(case.world, case.limits, zones=case.zones).plan(
            case.start, case.waypoints[-1], case.waypoints[:-1]
        )
    except PlanningError as refusal:
        assert refusal.code == "no_route" and not case.has_way, refusal
        return
    assert not broken(case.zones, plan.trajectory).any()
    track = samples(plan.trajectory).position
    assert case.world.distance(track).min() >= case.world.clearance - 1e-6
    for waypoint in case.waypoints:
        assert np.linalg.norm(track - waypoint.position, axis=1).min() <= waypoint.radius + 0.03


@pytest.mark.parametrize("seed", range(COUNT // 2))
def test_a_zone_that_appears_round_the_vehicle_is_left_once_and_for_all(seed):
    rng, world, goal = np.random.default_rng(seed), world_of(bool(seed % 2)), (15, 15, 3)
    limits = Limits(max_speed=4, vehicle=None if seed % 5 else Vehicle.named("x500"))
    flight = Planner(world, limits).plan((-7, -7, 2), goal).trajectory
    state = flight.state_at(rng.choice([0.0, rng.uniform(0.5, 4)]))
    zone = Zone(
        zone_oracle.star(rng, state.position[:2], rng.uniform(2, 8)), max_speed=rng.choice([0, 0, 0.5])
    )
    if not zone.max_speed and seed % 3 == 0:
        zone = Zone(zone_oracle.star(rng, np.array(goal[:2]), 8), fence=True)
    planned = Planner(world, limits, zones=[zone]).plan(state, goal).trajectory
    states = samples(planned)
    breaks = zone_oracle.broken([zone], states.position, states.velocity)
    assert not breaks[-1] and not breaks[breaks.argmin() :].any()
    assert world.distance(states.position).min() >= world.clearance - 1e-6


def wall(x, ys):
    return [(x, y, z) for y in np.arange(*ys, 0.1) for z in np.arange(0, 6.1, 0.1)]


@pytest.mark.parametrize(
    ("points", "zones", "leaves_at"),
    [
        ([], [Zone(SQUARE)], (2, 0, 3)),
        ([], [Zone(SQUARE, high=3.2)], (1.2, 0, 3.2)),
        ([], [Zone(SQUARE), Zone(np.add(SQUARE, (4, 0)))], (1.2, 2, 3)),
        (wall(1.8, (-9, 9)), [Zone(SQUARE)], (1.2, 2, 3)),
    ],
    ids=["sideways", "upward", "not through another zone", "not through a wall"],
)
def test_the_way_out_is_the_shortest_safe_one(points, zones, leaves_at):
    planner = Planner(ObstacleMap(points, 0.3, 0.1, BOUNDS), zones=zones)
    plan = planner.plan((1.2, 0.1, 3), (-9, 0, 3))
    inside = broken(zones, plan.trajectory)
    assert math.dist(samples(plan.trajectory).position[inside.argmin()], leaves_at) < 0.15
    assert not inside[inside.argmin() :].any()


def test_a_start_with_no_way_out_is_refused():
    with pytest.raises(PlanningError, match="no way out") as refusal:
        cell = [
            (x, y, z) for side in (-1, 1) for a, b, z in wall(side, (-1, 1.1)) for x, y in ((a, b), (b, a))
        ]
        Planner(ObstacleMap(cell, 0.3, 0.1, BOUNDS), zones=[Zone(SQUARE)]).plan((0, 0, 3), (9, 0, 3))
    assert refusal.value.code == "start_occupied"


@pytest.mark.parametrize("resolution", [0.05, 0.3])
def test_waypoints_may_lie_on_a_fence_in_its_sharp_corner_and_a_hair_from_a_keep_out_zone(resolution):
    world = ObstacleMap([], 0.3, resolution, ((-9, -9, 0), (9, 9, 3)))
    zones = [
        Zone([(-8, -5), (0, -5), (1, 0), (8, 0), (0, 3), (-8, 3)], 0, 2, fence=True),
        Zone(SQUARE / 2 - (3, 0)),
    ]
    places = [(-8, -5, 0), (8, 0, 2), (-4.001, 0, 1), (-1.999, 0, 1), (-8, 3, 2)]
    for start, goal in pairwise(places):
        assert not broken(zones, Planner(world, zones=zones).plan(start, goal).trajectory).any()


def test_a_zone_in_a_doorway_sends_the_flight_through_another_and_leaves_the_map_as_it_was():
    world = ObstacleMap(wall(0, (-16, -1)) + wall(0, (1, 10)) + wall(0, (11.2, 16.1)), 0.3, 0.1, BOUNDS)
    track = samples(Planner(world, zones=[Zone(SQUARE)]).plan((-9, 0, 2), (9, 0, 2)).trajectory).position
    assert track[:, 1].max() > 10 and zone_oracle.room([Zone(SQUARE)], track).min() > 0.199
    assert Planner(world).plan((-9, 0, 2), (9, 0, 2)).trajectory.length < 18.1


def test_a_flight_is_slow_only_near_the_slow_zone():
    planner = Planner(world_of(False), Limits(max_speed=5), zones=[Zone(SQUARE, max_speed=1)])
    states = samples(planner.plan((-15, 0, 2), (15, 0, 2)).trajectory)
    x, speed = states.position[:, 0], np.linalg.norm(states.velocity, axis=1)
    assert speed[abs(x) < 2].min() > 0.7 and speed[abs(x) < 2].max() <= 1 + 1e-7
    assert speed[x < -2].max() > 4 and speed[x > 2].max() > 4


def test_the_example_is_planned_round_its_work_area():
    example = read_mission("inspection")
    world, (*via, goal) = ObstacleMap(generated_world("warehouse")), example.waypoints
    assert broken(example.zones[:1], Planner(world).plan(State((0, 0, 0.15)), goal, via).trajectory).any()
    flight = Planner(world, zones=example.zones).plan(State((0, 0, 0.15)), goal, via).trajectory
    assert not broken(example.zones, flight).any()


def test_the_manuals_examples_run(tmp_path, capsys):
    page = (Path(__file__).parents[3] / "docs" / "missions.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert "<Trajectory" in capsys.readouterr().out
    (path := tmp_path / "mission.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert read_mission(path).waypoints[1].dwell == 2
