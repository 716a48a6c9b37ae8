"""Sensors as their drivers give them: their own rays, zeros for no return, and any faults."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from live_world import LEVEL, PERIOD, Trip, rays_of
from scipy.spatial.transform import Rotation

from stitcher_ros import PlanningError, Sensor

OPTICAL = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])


def scattered(count):
    """A Mid-360's rays, which fall differently each time."""

    def rays(rng):
        azimuth, height = rng.uniform((-np.pi, -0.1218), (np.pi, 0.788), (count, 2)).T
        level = np.sqrt(1 - height**2)
        return np.column_stack((level * np.cos(azimuth), level * np.sin(azimuth), height))

    return rays


def picture(width_deg, height_deg):
    halves = np.tan(np.radians((width_deg, height_deg)) / 2) * 0.999
    right, down = np.meshgrid(halves[0] * np.linspace(-1, 1, 170), halves[1] * np.linspace(-1, 1, 110))
    rays = np.column_stack((right.ravel(), down.ravel(), np.ones(right.size)))
    return lambda _: rays / np.linalg.norm(rays, axis=1, keepdims=True)


@dataclass
class Device:
    """`fault(rays, ranges, rng)` gives the ranges as they are reported, with infinity for no return."""

    sensor: Sensor
    rays: Callable
    mounting: Rotation = field(default_factory=Rotation.identity)
    fault: Callable = lambda rays, ranges, rng: ranges
    missing: float | None = 0.0  # How a ray with no return is written. None leaves it out.
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def having(self, **changes):
        return replace(self, **{"rng": np.random.default_rng(0)} | changes)

    def give(self, world, truth, position, attitude, time):
        turn, rays = Rotation.from_quat(attitude) * self.mounting, self.rays(self.rng)
        ranges = truth.ranges(np.asarray(position, float), rays @ turn.as_matrix().T, 40.0)
        hit = (ranges := self.fault(rays, ranges, self.rng)) < np.inf
        points = np.full(rays.shape, self.missing or 0.0)
        points[hit] = rays[hit] * ranges[hit, None]
        with suppress(PlanningError):
            world.add_scan(
                self.sensor, points[hit] if self.missing is None else points, position, turn.as_quat(), time
            )

    def show(self, world, truth, position, scans=5):
        for _ in range(scans):
            self.give(world, truth, position, LEVEL, PERIOD * world.revision)

    def trip(self, truth, start, **more):
        """A `Trip` whose scans come from `trip.device`."""
        trip = Trip(truth, start, self.sensor, **more)
        trip.rays, trip.device = np.empty((0, 3)), self
        trip.feed = lambda _, *pose_and_time: trip.device.give(trip.world, trip.truth, *pose_and_time)
        return trip


def _rings(name):
    rays = rays_of(Sensor.named(name))
    return Device(Sensor.named(name), lambda _: rays)


VLP16, GENERIC = _rings("vlp16"), _rings("lidar")
MID360 = Device(Sensor.named("mid360"), scattered(20_000))
D435 = Device(Sensor.named("d435"), picture(87, 58), OPTICAL)
