"""A waypoint's radius, heading, speed and dwell, and zones, by sampling the flight."""

from dataclasses import replace

import numpy as np
import pytest
from referee import assert_safe, norm, sampled
from rotor_referee import VEHICLES, assert_flyable
from scenery import clutter, free_places, open_air, slab
from waypoint_referee import assert_as_asked, heading_errors, passing_indexes

from stitcher_ros import Limits, ObstacleMap, Planner, PlanningError, State, Waypoint, Zone

ORIGIN = (0, 0, 0)
with_and_without_a_vehicle = pytest.mark.parametrize(
    "limits",
    [Limits(max_speed=5), Limits(max_speed=5, vehicle=VEHICLES["weak in yaw"])],
    ids=["plain", "rotors"],
)


def flown(limits, waypoints, start=ORIGIN, world=None, zones=()):
    planner = Planner(world or open_air(), limits, zones=zones)
    plan = planner.plan(start, waypoints[-1], waypoints[:-1])
    assert_safe(planner, plan.trajectory, start, waypoints[-1].position)
    if limits.vehicle:
        assert_flyable(plan.trajectory, limits.vehicle)
    return plan, *sampled(plan.trajectory)


def box(x0, x1, y0, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


@with_and_without_a_vehicle
@pytest.mark.parametrize("seed", range(6))
def test_a_random_mission_is_flown_as_asked(limits, seed):
    random = np.random.default_rng(seed)
    points, bounds = clutter(random)
    world = ObstacleMap(points, 0.3, bounds=bounds)
    start, target, *places = free_places(random, world, 5)
    headings = [{}, {"yaw": random.uniform(-4, 4)}, {"look_at": target}, {"look_at": (-5, 3, 0)}]
    waypoints = [
        Waypoint(
            place, speed=random.choice([None, 1, 2]), dwell=random.choice([0, 1.5]), **random.choice(headings)
        )
        for place in places
    ]
    _, times, states = flown(limits, waypoints, start, world)
    assert_as_asked(times, states, waypoints)


@with_and_without_a_vehicle
def test_a_radius_is_used_to_cut_corners(limits):
    corners = [(8, 0, 0), (8, 8, 0), (0, 8, 2), (0, 16, 2)]
    gates = [Waypoint(corner, radius=1.5) for corner in corners]
    through, near = flown(limits, [Waypoint(corner) for corner in corners]), flown(limits, gates)
    passing_indexes(near[2], gates)
    assert near[0].trajectory.duration < 0.9 * through[0].trajectory.duration


@with_and_without_a_vehicle
def test_a_waypoint_in_a_wall_is_passed_within_its_radius(limits):
    world = ObstacleMap(slab((4, 3, -2), (6, 3, 2)), 0.3, bounds=((-1, -1, -1), (11, 6, 1)))
    waypoints = [Waypoint((5, 3, 0), radius=1), Waypoint((10, 0, 0))]
    passing_indexes(flown(limits, waypoints, world=world)[2], waypoints)


@with_and_without_a_vehicle
def test_a_speed_holds_on_its_own_leg_alone(limits):
    waypoints = [Waypoint((15, 0, 0)), Waypoint((20, 0, 0), speed=1), Waypoint((20, 15, 0))]
    _, times, states = flown(limits, waypoints)
    assert_as_asked(times, states, waypoints)
    first, second, _ = passing_indexes(states, waypoints)
    speeds = norm(states.velocity)
    assert min(speeds[:first].max(), speeds[second:].max()) > 4.5
    assert np.median(speeds[first:second]) > 0.9


@with_and_without_a_vehicle
def test_a_start_that_is_too_fast_for_its_leg_slows_without_stopping(limits):
    plan, times, states = flown(limits, [Waypoint((25, 0, 0), speed=1)], State(ORIGIN, (4, 0, 0)))
    cruise = norm(states.velocity)[(times > 3) & (times < times[-1] - 2)]
    assert 0.8 < cruise.min() < cruise.max() <= 1 + 1e-6
    assert not any("brakes" in note for note in plan.notes)


@with_and_without_a_vehicle
def test_a_dwell_lasts_its_time_and_no_longer(limits):
    waypoints = [Waypoint((5, 0, 0), dwell=2), Waypoint((5, 5, 0), dwell=1)]
    _, times, states = flown(replace(limits, max_yaw_rate=9), waypoints)
    for waypoint in waypoints:
        there = (norm(states.position - waypoint.position) < 1e-9) & (norm(states.velocity) < 1e-9)
        assert there.sum() * times[1] == pytest.approx(waypoint.dwell, abs=0.01)


@with_and_without_a_vehicle
def test_a_yaw_is_met_without_stopping(limits):
    waypoints = [Waypoint((12, 0, 0), yaw=2), Waypoint((24, 0, 0), yaw=-1)]
    _, times, states = flown(limits, waypoints)
    assert_as_asked(times, states, waypoints)
    assert norm(states.velocity[passing_indexes(states, waypoints)[0]]) > 1


@with_and_without_a_vehicle
def test_a_point_close_by_is_faced_by_slowing_down(limits):
    waypoints = [Waypoint((20, 0, 0), look_at=(10, 1, 0))]
    plan, times, states = flown(limits, waypoints, State(ORIGIN, yaw=3))
    assert_as_asked(times, states, waypoints)
    assert plan.trajectory.duration < 25


@with_and_without_a_vehicle
def test_a_moving_start_turns_to_its_point_on_the_way(limits):
    point = np.array([10, 9, 0])
    _, times, states = flown(limits, [Waypoint((25, 0, 0), look_at=point)], State(ORIGIN, (3, 0, 0)))
    assert heading_errors(states, point)[times > 4].max() < 0.1
    assert norm(states.velocity)[times < 3].min() > 1


def test_a_heading_that_cannot_be_held_is_noted():
    plan, *_ = flown(Limits(max_yaw_rate=0.05), [Waypoint((20, 0, 0), look_at=(10, 0.25, 0))])
    assert "cannot turn fast enough" in plan.notes[0]


@with_and_without_a_vehicle
def test_zones_are_kept(limits):
    zones = [
        Zone(box(4, 6, -3, 3)),
        Zone(box(12, 16, -9, 9), max_speed=1),
        Zone(box(-2, 26, -6, 5), fence=True),
    ]
    *_, states = flown(limits, [Waypoint((24, 0, 0))], zones=zones)
    (x, y, _), speeds = states.position.T, norm(states.velocity)
    assert not ((x > 4) & (x < 6) & (np.abs(y) < 3)).any()
    assert -6 < y.min() < y.max() < 5
    assert 0.8 < speeds[(x > 12) & (x < 16)].max() <= 1 + 1e-6
    assert speeds[x > 16].max() > 3


@with_and_without_a_vehicle
@pytest.mark.parametrize("velocity", [(0, 0, 0), (1, 0, 0)])
def test_a_start_in_a_keep_out_zone_leaves_by_its_nearest_side(limits, velocity):
    zones = [Zone(box(-5, 5, -1, 5))]
    plan, _, states = flown(limits, [Waypoint((0, 9, 0))], State(ORIGIN, velocity), zones=zones)
    x, y, _ = states.position.T
    inside = (np.abs(x) < 5) & (y > -1) & (y < 5)
    assert y[inside.argmin()] < -0.99
    assert not inside[inside.argmin() :].any()
    assert any("first leaves" in note for note in plan.notes)


def test_a_waypoint_in_a_zone_is_named_by_its_number():
    planner = Planner(open_air(), zones=[Zone(box(4, 6, -3, 3))])
    with pytest.raises(PlanningError, match=r"via point 2 .* zone 1") as refusal:
        planner.plan(ORIGIN, (9, 0, 0), [(1, 1, 1), Waypoint((5, 0, 0))])
    assert refusal.value.code == "goal_occupied"
