"""Seeded missions among random zones and pillars, and whether Shapely finds a way a metre wide."""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
import zone_oracle
from shapely import affinity

from stitcher_ros import Limits, ObstacleMap, Vehicle, Waypoint, Zone

BOUNDS = ((-16, -16, 0), (16, 16, 6))
PILLARS = np.random.default_rng(0).uniform(-14, 14, (14, 2))
WAY = 1.0  # Metres.


class Case(NamedTuple):
    world: ObstacleMap
    limits: Limits
    zones: list
    start: np.ndarray
    waypoints: list
    has_way: bool


@functools.cache
def world_of(has_pillars):
    posts = [(x, y, z) for x, y in PILLARS[: len(PILLARS) * has_pillars] for z in np.arange(-0.5, 6.5, 0.1)]
    return ObstacleMap(posts, 0.3, 0.1, BOUNDS)


def barrier(rng):
    """Two thin keep-out zones right across the map, with a gap of little over the way's width."""
    gap, thickness, middle = rng.uniform(1.01, 1.2) * WAY, rng.choice([0.01, 0.5, 3.0]), rng.uniform(-5, 5, 2)
    angle = rng.uniform(0, 180)
    halves = (shapely.box(way * gap / 2, 0, way * 60, thickness) for way in (1, -1))
    return [
        Zone(affinity.translate(affinity.rotate(half, angle, (0, 0)), *middle).exterior.coords)
        for half in halves
    ]


def allowed_places(rng, zones, has_pillars, count):
    """A quarter of them are within 0.3 m of forbidden space, where there is any."""
    places = rng.uniform(np.add(BOUNDS[0], 0.5), np.subtract(BOUNDS[1], 0.5), (600, 3))
    places = places[world_of(has_pillars).distance(places) > 0.5]
    rooms = zone_oracle.room(zones, places)
    near, anywhere = list(places[(rooms > 1e-4) & (rooms < 0.3)]), list(places[rooms >= 0.3])
    return [(near if near and rng.random() < 0.25 else anywhere).pop() for _ in range(count)]


def has_way(zones, has_pillars, start, end):
    """Whether a ball a metre wide can go from over one place to over another, between their heights."""
    low, high = min(start[2], end[2]) - WAY / 2, max(start[2], end[2]) + WAY / 2
    free = shapely.box(*BOUNDS[0][:2], *BOUNDS[1][:2])
    for zone in zones:
        if zone.fence:
            free &= shapely.Polygon(zone.polygon if zone.low <= low and high <= zone.high else None)
        elif not zone.max_speed and zone.low < high and low < zone.high:
            free -= shapely.Polygon(zone.polygon)
    free -= shapely.multipoints(PILLARS[: len(PILLARS) * has_pillars]).buffer(0.01)
    ends = shapely.points([start[:2], end[:2]])
    return any((part.distance(ends) <= WAY / 2).all() for part in shapely.get_parts(free.buffer(-WAY / 2)))


def mission(seed):
    rng = np.random.default_rng(seed)
    zones, has_pillars = zone_oracle.random_zones(rng), bool(seed % 2)
    zones += barrier(rng) if seed % 3 == 0 else []
    start, *places = allowed_places(rng, zones, has_pillars, rng.integers(2, 7))
    waypoints = [
        Waypoint(
            place, rng.choice([0, 0, 0.5]), speed=rng.choice([None, None, 2.0]), dwell=rng.choice([0, 0, 0.5])
        )
        for place in places
    ]
    ways = all(has_way(zones, has_pillars, *leg) for leg in pairwise([start, *places]))
    limits = Limits(max_speed=rng.choice([2, 5, 10]), vehicle=None if seed % 5 else Vehicle.named("x500"))
    return Case(world_of(has_pillars), limits, zones, start, waypoints, ways)


def samples(trajectory, since=0.0, until=math.inf):
    """Its states every 5 ms."""
    until = min(until, trajectory.duration)
    return trajectory.sample(np.append(np.arange(since, until, 0.005), until))
