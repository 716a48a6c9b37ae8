"""Seeded streams of goals, paths, maps, stops and odometry faults, through the public methods alone.

STITCHER_FLIGHTS=100 runs more of them than the quick default.
"""

import os

import numpy as np
import pytest
from referee import broken_limits
from scenery import slab
from scipy.spatial import cKDTree

from stitcher_ros import Limits, ObstacleMap, Pilot, State

BOUNDS = np.array([(-8.0, -8.0, 0.0), (8.0, 8.0, 4.0)])
CLEARANCE, TICK = 0.3, 0.05
NAMES = ("position", "velocity", "acceleration", "yaw", "yaw_rate")


def pillars(random):
    return np.vstack([slab((x, y, 0), (x + 0.4, y + 0.4, 4), 0.2) for x, y in random.uniform(-8, 8, (8, 2))])


def request(random, last):
    """Positions and a yaw: the last again or a little changed, or a new goal, path, line or mistake."""
    kind, places = random.integers(8), random.uniform(*BOUNDS, (3, 3))
    yaw = random.choice([None, random.uniform(-4, 4)])
    if last and kind < 4:
        return last[0] + (kind > 1) * random.normal(0, 0.05, 3), last[1]
    return [places[:1], places, np.linspace(*places[:2], 80), places[:1] * random.choice([np.nan, 9])][
        kind % 4
    ], yaw


@pytest.mark.parametrize("seed", range(int(os.environ.get("STITCHER_FLIGHTS", 8))))
def test_the_reference_never_jumps_every_request_is_answered_and_every_flight_is_safe(seed):
    random = np.random.default_rng(seed)
    limits = Limits(
        random.uniform(2, 8), max_tilt_deg=random.uniform(20, 60), max_body_rate=random.uniform(1.5, 8)
    )
    points = pillars(random)
    while cKDTree(points).query(start := random.uniform(*BOUNDS))[0] < 1:
        pass
    pilot, flight, last = Pilot(ObstacleMap(points, CLEARANCE, 0.15, BOUNDS), limits), None, None
    requests, answered, silent_until, offset, emergency, codes = 0, set(), 0.0, np.zeros(3), False, set()

    for now in np.arange(0, 15, TICK):
        here, event = flight.state_at(now) if flight else State(start), random.random()
        if event < 0.25:
            last, requests = request(random, last), requests + 1
            pilot.go_to(last[0][-1], last[0][:-1], last[1])
        elif event < 0.265:
            pilot.stop()
        elif event < 0.3:
            points = pillars(random)
            pilot.set_map(ObstacleMap(points, CLEARANCE, 0.15, BOUNDS))
        elif event < 0.305:
            silent_until = now + random.uniform(0.2, 2)
        elif event < 0.31 and flight:
            offset = random.normal(0, 1, 3)
        if now >= silent_until or not flight:
            measured = State(here.position + offset, here.velocity * (seed % 2), yaw=here.yaw)
            pilot.observe(measured, now)

        new, statuses = pilot.update(now), pilot.take_statuses()
        answered |= {status.goal for status in statuses}
        codes |= {status.code for status in statuses}
        assert answered >= set(range(1, requests + 1))
        if new is None:
            continue
        ahead = new.trajectory.sample(np.arange(now, max(new.end_time, now) + 0.01, 0.01) - new.start_time)
        if new is not flight:
            moved_to_vehicle = offset.any() and not np.allclose(ahead.position[0], here.position)
            for name in () if moved_to_vehicle else NAMES:
                assert getattr(ahead, name)[0] == pytest.approx(getattr(here, name), abs=1e-6), name
            assert new.start_time <= now and broken_limits(ahead, limits) == []
            assert np.abs([ahead.velocity[-1], ahead.acceleration[-1]]).max() < 1e-6
            offset = 0 * offset if moved_to_vehicle else offset
            emergency = moved_to_vehicle and pilot.status.state != "flying"
        # An unsafe flight is one that the status owns up to, or one that is getting out of the clearance.
        emergency |= any(status.code == "collision_ahead" for status in statuses)
        if not emergency and (new is not flight or 0.265 <= event < 0.3):
            rooms = cKDTree(points).query(ahead.position)[0]
            assert rooms.min() >= min(CLEARANCE, rooms[0]) - 1e-6
            assert len(rooms) < 3 or np.abs(ahead.position - ahead.position.clip(*BOUNDS)).max() <= 1e-6
        flight = new
    assert requests > 40 and "ok" in codes
