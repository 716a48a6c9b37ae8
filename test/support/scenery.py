"""Small point clouds for the planner's tests."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from stitcher_ros import ObstacleMap

NOTHING = np.empty((0, 3))


def slab(low, high, spacing=0.05):
    """Points that fill a box, which is a wall or a floor if it is flat."""
    axes = [np.linspace(a, b, round((b - a) / spacing) + 1) for a, b in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def wall_with_hole(width, height, reach=3.0, spacing=0.05):
    """A square in the plane x = 0, with a hole of exactly this size around the origin."""
    y, z = width / 2, height / 2
    sides = [(-reach, -reach, -y, reach), (y, -reach, reach, reach), (-y, -reach, y, -z), (-y, z, y, reach)]
    return np.vstack([slab((0, y0, z0), (0, y1, z1), spacing) for y0, z0, y1, z1 in sides])


def open_air(reach=40.0):
    return ObstacleMap(NOTHING, resolution=1.0, bounds=((-reach,) * 3, (reach,) * 3))


def clutter(random, size=(16.0, 16.0, 4.0)):
    """Poles and panels at any angle, and specks, in a box from the origin."""
    parts = [random.uniform(0, size, (40, 3))]
    for _ in range(25):
        half = random.uniform(0, (2.0, 1.0)) * (1, random.random() < 0.5)
        panel = slab((-half[0], -half[1], 0), (*half, 0), 0.12)
        parts.append(Rotation.from_quat(random.normal(size=4)).apply(panel) + random.uniform(0, size))
    return np.vstack(parts), ((0.0, 0.0, 0.0), size)


def free_places(random, world, count, spare=0.1):
    """Positions with a little more than the clearance around them."""
    places = random.uniform(*world.bounds, (50 * count, 3))
    return places[cKDTree(world.points).query(places)[0] > world.clearance + spare][:count]
