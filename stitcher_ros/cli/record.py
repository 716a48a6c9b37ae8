"""What each limit reads along a flight."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.flight import Record
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

_ROUNDING = 1e-5  # By how much a reading may pass its limit, in its own unit.


class Gauge(NamedTuple):
    """One quantity over time, (n,) or for each rotor (n, 4), and the limits that it has."""

    name: str
    unit: str
    values: Array
    low: float | None = None
    high: float | None = None

    @property
    def broken(self) -> bool:
        """Whether a sample lies outside the limits."""
        too_low = self.low is not None and self.values.min() < self.low - _ROUNDING
        too_high = self.high is not None and self.values.max() > self.high + _ROUNDING
        return bool(too_low or too_high)


def norm(vectors: Array) -> Array:
    """The length of each row."""
    return np.linalg.norm(vectors, axis=-1)


def limit_gauges(record: Record, limits: Limits) -> list[Gauge]:
    """A gauge for each limit that is on. They are worked out from the samples, not asked of the planner."""
    force = record.acceleration + np.array([0.0, 0.0, GRAVITY])
    thrust = norm(force)
    tilt = np.degrees(np.arctan2(norm(force[:, :2]), force[:, 2]))
    body_rate = norm(np.cross(force, record.jerk)) / thrust**2
    descent_limit = limits.max_descent_speed and -limits.max_descent_speed
    gauges = [
        Gauge("speed", "m/s", norm(record.velocity), high=limits.max_speed),
        Gauge("climb", "m/s", record.velocity[:, 2], descent_limit, limits.max_climb_speed),
        Gauge("thrust", "m/s²", thrust, limits.min_thrust, limits.max_thrust),
        Gauge("tilt", "°", tilt, high=limits.max_tilt_deg),
        Gauge("body rate", "rad/s", body_rate, high=limits.max_body_rate),
        Gauge("jerk", "m/s³", norm(record.jerk), high=limits.max_jerk),
        Gauge("yaw rate", "rad/s", np.abs(record.yaw_rate), high=limits.max_yaw_rate),
    ]
    if limits.vehicle and record.rotor_thrust is not None:
        gauges.append(Gauge("rotors", "N", record.rotor_thrust, *limits.vehicle.rotor_thrust))
    return [gauge for gauge in gauges if gauge.low is not None or gauge.high is not None]


def clearance_gauge(record: Record, world: ObstacleMap) -> Gauge:
    """The reference's distance to the nearest point of the map."""
    return Gauge("clearance", "m", np.asarray(world.distance(record.position)), low=world.clearance)


def describe_tracking(reference: Array, flown: Array, world: ObstacleMap) -> str:
    """How closely the vehicle followed, and how near it came to the map."""
    error = norm(flown - reference)
    return (
        f"Tracking error: {error.max():.3f} m at most, {np.sqrt(np.mean(error**2)):.3f} m RMS.\n"
        f"Least clearance: {np.min(world.distance(flown)):.3f} m flown, "
        f"{np.min(world.distance(reference)):.3f} m planned, {world.clearance:g} m asked for."
    )
