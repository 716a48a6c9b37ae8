"""Worlds of solid boxes, with exact scans and distances, and a loop that flies a pilot through them."""

from dataclasses import dataclass, field

import numpy as np
from referee import broken_limits
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits, LiveMap, Pilot, Sensor, State, Trajectory

LIDAR = Sensor(15, (-180, 180), (-45, 45), 2.5)
CAMERA = Sensor(6, (-44, 44), (-30, 30), 1.25)
LEVEL = (0.0, 0.0, 0.0, 1.0)
PERIOD, DELAY = 0.1, 0.05  # Seconds between scans, and by which each is late.
ACCURACY = 0.05  # Metres by which a flight may miss the clearance from a true surface.


def rays_of(sensor):
    step = sensor.step_deg
    edges = sensor.azimuth_deg, sensor.elevation_deg
    azimuth, elevation = np.radians(
        np.meshgrid(*(np.arange(low + step / 2, high, step) for low, high in edges))
    )
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1).reshape(-1, 3)


class Boxes:
    def __init__(self, *boxes):
        self.boxes = np.array(boxes, float).reshape(-1, 2, 3)

    def distance(self, positions):
        at = np.reshape(positions, (-1, 1, 3))
        gaps = np.maximum(self.boxes[:, 0] - at, at - self.boxes[:, 1]).clip(0)
        return np.linalg.norm(gaps, axis=-1).min(axis=1, initial=np.inf)

    def ranges(self, position, directions, reach):
        found, per = np.full(len(directions), np.inf), 1 / (directions.T + 1e-300)
        for low, high in self.boxes - position:
            if np.linalg.norm(np.maximum(low, -high).clip(0)) < reach:
                near, far = low[:, None] * per, high[:, None] * per
                enters, leaves = np.minimum(near, far).max(axis=0), np.maximum(near, far).min(axis=0)
                found = np.where((enters > 0) & (enters <= leaves), np.minimum(found, enters), found)
        return np.where(found <= reach, found, np.inf)

    def scan(self, sensor, position, attitude=LEVEL, rays=None):
        rays = rays_of(sensor) if rays is None else rays
        turned = rays @ Rotation.from_quat(attitude).as_matrix().T
        ranges = self.ranges(np.asarray(position, float), turned, sensor.max_range)
        return rays[ranges < np.inf] * ranges[ranges < np.inf, None]


def show(world, truth, sensor, position, attitude=LEVEL, scans=1):
    """Give a map some scans from one pose."""
    points = truth.scan(sensor, position, attitude)
    for _ in range(scans):
        world.add_scan(sensor, points, position, attitude, PERIOD * world.revision)


@dataclass
class Trip:
    """A vehicle that follows its pilot exactly. Each flight is checked to its end against the truth."""

    truth: Boxes
    start: tuple
    sensor: Sensor = LIDAR
    limits: Limits = field(default_factory=lambda: Limits(max_speed=4))
    yaw: float = 0.0
    options: dict = field(default_factory=dict)
    now: float = 1.0

    def __post_init__(self):
        self.world = LiveMap(**({"clearance": 0.3} | self.options))
        self.pilot, self.flight, self.rays = Pilot(self.world, self.limits), None, rays_of(self.sensor)
        self.track, self.statuses, self.feed = [], [], self.give_scan
        self.least = min(self.world.clearance, self.truth.distance(self.start)[0]) - ACCURACY
        self.pilot.observe(State(self.start, yaw=self.yaw), self.now)

    def states(self, times):
        if self.flight is None:
            return Trajectory.hover(self.start, self.yaw).sample(times)
        return self.flight.trajectory.sample(np.asarray(times) - self.flight.start_time)

    @property
    def position(self):
        return self.states([self.now]).position[0]

    def give_scan(self, points, position, attitude, time):
        self.world.add_scan(self.sensor, points, position, attitude, time)

    def step(self):
        states = self.states([self.now - DELAY, self.now])
        position, attitude = states.position[0], states.attitude[0]
        self.feed(
            self.truth.scan(self.sensor, position, attitude, self.rays), position, attitude, self.now - DELAY
        )
        here = State(states.position[1], states.velocity[1], states.acceleration[1], states.yaw[1])
        self.pilot.observe(here, self.now)
        if (flight := self.pilot.update(self.now)) is not self.flight:
            self.flight = flight
            ahead = self.states(np.append(np.arange(self.now, flight.end_time, 0.01), flight.end_time + 1))
            assert np.allclose(ahead.position[0], here.position, rtol=0, atol=1e-6)
            assert np.allclose(ahead.velocity[0], here.velocity, rtol=0, atol=1e-6)
            assert np.abs(ahead.velocity[-1]).max() < 1e-6
            assert broken_limits(ahead, self.limits) == []
            assert self.truth.distance(ahead.position).min() >= self.least
            assert np.abs(ahead.position - ahead.position.clip(*self.world.bounds)).max() < 1e-6
        self.track.append(here.position)
        self.statuses += self.pilot.take_statuses()
        self.now += PERIOD

    def run(self, seconds, until=("arrived", "blocked", "failed")):
        """Fly until the status has one of some states, and return it."""
        for step in range(round(seconds / PERIOD)):
            self.step()
            if step and self.pilot.status.state in until:
                break
        return self.pilot.status

    def fly(self, goal, seconds=30, **more):
        self.pilot.go_to(goal, **more)
        return self.run(seconds)

    def arrives(self, goal, seconds=30, **more):
        status = self.fly(goal, seconds, **more)
        assert status.state == "arrived", (status, self.position)
        assert np.allclose(self.position, goal, atol=1e-6)
