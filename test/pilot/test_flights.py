"""Seeded flights, with goals changed at random instants and obstacles put in the way.

STITCHER_FLIGHTS=100 flies more of them than the quick default.
"""

import os

import numpy as np
import pytest
from cockpit import Cockpit
from scipy.spatial import cKDTree

from stitcher_ros import ObstacleMap

BOUNDS = np.array([(-20.0, -20.0, 0.0), (20.0, 20.0, 5.0)])
CLEARANCE = 0.3
PROFILES = [
    {},
    {"limits.max_speed": 5, "limits.max_tilt_deg": 35, "limits.max_body_rate": 2, "limits.max_yaw_rate": 1},
    {"limits.max_speed": 2, "limits.max_tilt_deg": 20, "limits.max_thrust": 13, "limits.min_thrust": 6},
]


def pillar(x, y, radius):
    angles, heights = np.meshgrid(np.arange(0, 2 * np.pi, 0.12 / radius), np.arange(0, 5.01, 0.125))
    return np.column_stack(
        [x + radius * np.cos(angles.ravel()), y + radius * np.sin(angles.ravel()), heights.ravel()]
    )


def free_place(random, points):
    tree = cKDTree(points)
    while tree.query(place := random.uniform(*BOUNDS))[0] < 1.0:
        pass
    return place


def place_beyond_braking(cockpit, random, radius):
    """A point of the flight that is too far ahead for the vehicle to reach while braking, if there is one."""
    limits, flight, here = cockpit.config.limits, cockpit.flight, cockpit.reference.position
    deceleration = 9.81 * np.tan(np.radians(limits.max_tilt_deg))
    reach = limits.max_speed * 0.6 + limits.max_speed**2 / (2 * deceleration) + radius + CLEARANCE
    ahead = flight.trajectory.sample(
        np.linspace(cockpit.now, flight.end_time, 100) - flight.start_time
    ).position
    far = ahead[np.linalg.norm((ahead - here)[:, :2], axis=1) > reach]
    return far[random.integers(min(len(far), 20))] if len(far) else None


@pytest.mark.parametrize("seed", range(int(os.environ.get("STITCHER_FLIGHTS", 6))))
def test_a_flight_of_changing_goals_and_maps_has_no_jump_broken_limit_or_collision(seed):
    random = np.random.default_rng(seed)
    points = np.vstack([pillar(*random.uniform(-19, 19, 2), random.uniform(0.2, 0.8)) for _ in range(60)])
    world = ObstacleMap(points, CLEARANCE, bounds=BOUNDS)
    cockpit = Cockpit(world, free_place(random, points), parameters=PROFILES[seed % len(PROFILES)])
    obstacles, replans = [(0.0, points)], 0

    for _ in range(8):
        cockpit.go(free_place(random, points), yaw=random.uniform(-np.pi, np.pi))
        assert cockpit.status == ("flying", "ok"), cockpit.message
        cockpit.run(random.uniform(0.05, 2.0))
        if (place := place_beyond_braking(cockpit, random, radius=0.6)) is not None:
            obstacles.append((cockpit.now, pillar(*place[:2], 0.6)))
            points, before = np.vstack([points, obstacles[-1][1]]), cockpit.flight
            cockpit.set_map(ObstacleMap(points, CLEARANCE, bounds=BOUNDS))
            replans += cockpit.flight is not before
        cockpit.run(random.uniform(0.0, 1.5))
    cockpit.go(goal := free_place(random, points))
    cockpit.run_to_rest()

    assert replans > 0
    assert cockpit.status == ("arrived", "ok")
    assert cockpit.end.position == pytest.approx(goal)
    assert "collision_ahead" not in [status.code for status in cockpit.statuses]
    cockpit.assert_smooth()
    cockpit.assert_within_limits()
    for since, obstacle in obstacles:
        assert cockpit.least_distance(obstacle, since) >= CLEARANCE - 1e-6
    for states in cockpit.followed():
        assert np.abs(states.position - states.position.clip(*BOUNDS)).max() <= 1e-6
