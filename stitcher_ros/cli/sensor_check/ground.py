"""The slope of the ground under a sensor, which shows up a wrong mounting or a tilted world frame."""

import math

import numpy as np

from stitcher_ros.values.state import Array

_REACH, _THICKNESS = 10.0, 0.05  # Metres.
_LEAST_HEIGHT = 0.3  # Metres. A plane that passes nearer the sensor holds whole rings of a lidar.
_LEAST_WIDTH = 0.3  # Metres: the spread of its returns, the narrow way.
_SAMPLES, _TRIALS = 3000, 400
_LEAST_SHARE = 0.12  # Of the returns in reach, that make a plane the ground.
_STEEPEST = math.radians(50)  # A steeper plane is a wall.


def ground_normal(offsets: Array) -> Array | None:
    """The upward normal of the largest gentle plane beneath a sensor, from the returns' offsets (n, 3)."""
    random = np.random.default_rng(0)
    points = offsets[np.linalg.norm(offsets, axis=1) < _REACH]
    if len(points) < _TRIALS:
        return None
    points = points[random.integers(len(points), size=_SAMPLES)]
    # Each trial is a point and two of those that lie nearest it, since those are often on one surface.
    first = points[:_TRIALS]
    near = np.argsort(np.linalg.norm(first[:, None] - points, axis=2), axis=1)
    ranks = random.integers(_SAMPLES // 100, _SAMPLES // 6, size=(2, _TRIALS))
    second, third = points[near[np.arange(_TRIALS), ranks]]
    normals = np.cross(second - first, third - first)
    normals /= np.copysign(np.linalg.norm(normals, axis=1) + 1e-12, normals[:, 2])[:, None]
    depths, heights = -np.sum(normals * first, axis=1), points @ normals.T
    on_plane = np.abs(heights + depths) < _THICKNESS
    counts = on_plane.sum(axis=0)
    # A sensor sees nothing through the ground.
    is_lowest = np.sum(heights + depths < -4 * _THICKNESS, axis=0) < counts / 4
    counts *= (normals[:, 2] > math.cos(_STEEPEST)) & (depths > _LEAST_HEIGHT) & is_lowest
    if counts.max() < _LEAST_SHARE * _SAMPLES:
        return None
    ground = points[on_plane[:, counts.argmax()]]
    _, spreads, (*_, normal) = np.linalg.svd(ground - ground.mean(axis=0), full_matrices=False)
    return normal * np.sign(normal[2]) if spreads[1] > _LEAST_WIDTH * math.sqrt(len(ground)) else None
