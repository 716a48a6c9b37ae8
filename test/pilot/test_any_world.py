"""Seeded worlds, goals, questions, stops and faults: on known maps, on scans and in traffic.

Every committed flight is sampled to its end, and judged against the true boxes with NumPy alone.
STITCHER_FLIGHTS=100 runs more of them than the quick default.
"""

import heapq
import itertools
import os
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from live_world import ACCURACY, CAMERA, LIDAR, Boxes
from referee import broken_limits
from scenery import slab

from stitcher_ros import (
    Limits,
    LiveMap,
    ObstacleMap,
    Pilot,
    PlanningError,
    State,
    Trajectory,
    Vehicle,
    Waypoint,
)

BOUNDS = np.array([(-7.0, -7.0, 0.5), (7.0, 7.0, 2.5)])
CLEARANCE, SEPARATION, TICK, SPACING = 0.3, 1.0, 0.05, 0.1
JOINED = ("position", "velocity", "acceleration", "yaw", "yaw_rate")


def random_world(random):
    """Posts and beams, in a closed hall."""
    posts = [
        ((x, y, -1), (x + w, y + d, 4))
        for x, y, w, d in random.uniform((-6, -6, 0.2, 0.2), (6, 6, 1.5, 1.5), (7, 4))
    ]
    beams = [
        ((x, y, z), (x + 0.3, y + 4, z + 0.3)) for x, y, z in random.uniform((-6, -6, 0.8), (6, 2, 2), (2, 3))
    ]
    walls = [((-9, y, -1), (9, y + 0.1, 4)) for y in (-8, 8)] + [
        ((x, -9, -1), (x + 0.1, 9, 4)) for x in (-8, 8)
    ]
    return Boxes(*posts, *beams, *walls), np.vstack([slab(*box, SPACING) for box in posts + beams])


def roomy_place(random, truth, others):
    while True:
        place = random.uniform(*BOUNDS)
        if truth.distance(place)[0] > 1.2 and all(np.linalg.norm(place - other) > 3 for other in others):
            return place


class Member:
    """A vehicle that follows its pilot exactly, and whose odometry and scans fail now and then."""

    def __init__(self, random, truth, points, start, sensor, name):
        self.random, self.truth, self.sensor, self.start = random, truth, sensor, start
        self.limits = Limits(
            random.uniform(2, 6), max_tilt_deg=random.uniform(25, 60), max_body_rate=random.uniform(2, 8)
        )
        if random.random() < 0.3:
            self.limits = replace(self.limits, vehicle=Vehicle.named(random.choice(["x500", "hummingbird"])))
        self.world = (
            LiveMap(CLEARANCE, bounds=BOUNDS) if sensor else ObstacleMap(points, CLEARANCE, 0.1, BOUNDS)
        )
        self.pilot, self.flight, self.flights = Pilot(self.world, self.limits, name=name), None, 0
        self.sent, self.answered = set(), set()
        self.odometry_from = self.scans_from = 0.0
        self.scan_lag = 0.0

    def states(self, times):
        if self.flight is None:
            return Trajectory.hover(self.start).sample(times)
        return self.flight.trajectory.sample(np.asarray(times) - self.flight.start_time)

    def somewhere(self):
        place = self.random.uniform(*(1.05 * BOUNDS))
        return Waypoint(place, speed=1.5, dwell=0.2) if self.random.random() < 0.15 else place

    def step(self, now, tick):
        here, pilot, event, wild = self.states([now]), self.pilot, self.random.random(), np.zeros(3)
        if event < 0.03:
            self.sent.add(
                pilot.go_to(self.somewhere(), [self.somewhere() for _ in range(self.random.integers(2))])
            )
        elif event < 0.05:
            before = pilot.status
            pilot.preview(
                self.somewhere(), start=State(self.random.uniform(*BOUNDS)) if event < 0.04 else None
            )
            assert pilot.status is before
        elif event < 0.065:
            self.random.choice([pilot.stop, pilot.pause, pilot.resume, pilot.resume])()
        elif event < 0.069:
            self.odometry_from = now + self.random.uniform(0.2, 2)
        elif event < 0.075:
            self.scans_from, self.scan_lag = (
                now + self.random.uniform(0.2, 2),
                self.random.choice([np.nan, 37, -37]),
            )
        elif event < 0.095 and tick % 4 == 3 and now > self.odometry_from + 0.2:
            wild = self.random.normal(0, 1.5, 3)
            pilot.stop() if event < 0.085 else self.sent.add(pilot.go_to(self.somewhere()))
        if now >= self.odometry_from or not tick:
            pilot.observe(State(here.position[0] + wild, here.velocity[0], yaw=here.yaw[0]), now)
        if self.sensor and tick % 2 == 0:
            pose, stamp = (
                (here.position[0], here.attitude[0]),
                now - (self.scan_lag if now < self.scans_from else 0),
            )
            with suppress(PlanningError):
                self.world.add_scan(self.sensor, self.truth.scan(self.sensor, *pose), *pose, stamp)
        if (flight := pilot.update(now)) is not self.flight:
            self.flight, self.flights = flight, self.flights + 1
            self.judge(here, now)
        self.answered |= {status.goal for status in pilot.take_statuses()}
        assert self.answered >= self.sent

    def judge(self, before, now):
        ahead = self.states(np.append(np.arange(now, self.flight.end_time, 0.005), self.flight.end_time + 1))
        for name in JOINED:
            assert np.allclose(getattr(ahead, name)[0], getattr(before, name)[0], rtol=0, atol=1e-6), name
        assert self.flight.start_time <= now and broken_limits(ahead, self.limits) == []
        assert np.abs([ahead.velocity[-1], ahead.acceleration[-1]]).max() < 1e-6
        assert np.abs(ahead.position - ahead.position.clip(*BOUNDS)).max() < 1e-6
        # Rays have gaps between them, and so have the points of a known map.
        least = CLEARANCE - 2 * ACCURACY if self.sensor else np.sqrt(CLEARANCE**2 - SPACING**2 / 2)
        assert self.truth.distance(ahead.position).min() >= least - 1e-6


@pytest.mark.parametrize("seed", range(int(os.environ.get("STITCHER_FLIGHTS", 3))))
@pytest.mark.parametrize(
    "sensors",
    [[None], [LIDAR], [CAMERA], [None] * 4, [None, LIDAR]],
    ids=["known", "lidar", "camera", "fleet", "fleet on scans"],
)
def test_every_committed_flight_is_safe_in_the_true_world(sensors, seed):
    random, members, post, serial = np.random.default_rng(seed), [], [], itertools.count()
    truth, points = random_world(random)
    for index, sensor in enumerate(sensors):
        start = roomy_place(random, truth, [member.start for member in members])
        members.append(
            Member(random, truth, points, start, sensor, f"uav{index}" if len(sensors) > 1 else None)
        )
    for tick, now in enumerate(np.arange(100, 120, TICK)):
        while post and post[0][0] <= now:
            *_, member, message = heapq.heappop(post)
            member.pilot.hear(message, now)
        for member in members:
            member.step(now, tick)
            message = member.pilot.announce(now)
            for other in members if message else ():
                heard = bytearray(message)
                heard[random.integers(len(heard))] ^= random.random() < 0.03
                if random.random() > 0.05:
                    heapq.heappush(post, (now + random.uniform(0, 0.15), next(serial), other, heard))
        flown = [member.states(now + np.linspace(0, TICK, 6)).position for member in members]
        for one, other in itertools.combinations(flown, 2):
            assert np.linalg.norm(one - other, axis=1).min() >= SEPARATION
    assert all(member.flights >= 3 for member in members)
