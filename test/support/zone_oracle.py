"""Random zones, and what Shapely makes of them."""

import math

import numpy as np
import shapely

from stitcher_ros import Zone


def star(rng, centre, radius):
    """A polygon of 3 to 11 corners round a centre, either way round, and most often not convex."""
    count = rng.integers(3, 12)
    angles = (np.arange(count) + rng.uniform(0.3, 0.7, count)) * math.tau / count + rng.uniform(0, math.tau)
    corners = centre + (radius * rng.uniform(0.25, 1, count) * [np.cos(angles), np.sin(angles)]).T
    return corners[:: rng.choice((1, -1))]


def random_zones(rng, reach=12.0, top=6.0):
    """Keep-out and slow zones, some with floors and ceilings, and half of the time a fence."""
    zones = []
    for _ in range(rng.integers(2, 8)):
        low, high = (
            rng.choice([way * math.inf, top * (0.5 + way * rng.uniform(0.05, 0.4))]) for way in (-1, 1)
        )
        speed = rng.choice([0.0, 0.0, rng.uniform(0.4, 3.0)])
        zones.append(Zone(star(rng, rng.uniform(-reach, reach, 2), rng.uniform(1, 8)), low, high, speed))
    if rng.random() < 0.5:
        high, speed = rng.choice([math.inf, 0.8 * top]), rng.choice([0.0, 0.0, 0.0, 4.0])
        zones.append(Zone(star(rng, np.zeros(2), 2 * reach), high=high, max_speed=speed, fence=True))
    return zones


def depth(zone, positions):
    """How far inside a zone each position is: the lesser of its level and vertical depths."""
    shape, (x, y, z) = shapely.Polygon(zone.polygon), np.transpose(positions)
    level = shapely.distance(shape.exterior, shapely.points(x, y))
    level = np.where(shapely.contains_xy(shape, x, y), level, -level)
    return np.minimum(level, np.minimum(z - zone.low, zone.high - z))


def room(zones, positions):
    """The distance from each position to forbidden space, in the same measure."""
    depths = [depth(zone, positions) * (1 if zone.fence else -1) for zone in zones if zone.kind != "slow"]
    return np.min([np.full(len(positions), math.inf), *depths], axis=0)


def broken(zones, positions, velocities):
    """Which of some states are in a keep-out zone, outside a fence, or too fast."""
    (x, y, z), speeds = positions.T, np.linalg.norm(velocities, axis=1)
    found = np.zeros(len(positions), bool)
    for zone in zones:
        shape = shapely.Polygon(zone.polygon)
        inside = shapely.intersects_xy(shape, x, y) & (zone.low <= z) & (z <= zone.high)
        if zone.fence:
            found[~inside] |= depth(zone, positions[~inside]) < -1e-6
        if zone.kind != "fence" or zone.max_speed:
            found |= inside & (speeds > zone.max_speed * (1 + 1e-7) if zone.max_speed else True)
    return found
